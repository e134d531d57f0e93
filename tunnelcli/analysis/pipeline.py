"""One case from start to finish: problems, estimates, judgement, result."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from tunnelcli.analysis.curves import curve_of, life_fields
from tunnelcli.analysis.explaining import explain
from tunnelcli.analysis.judging import Judgement, judge
from tunnelcli.analysis.loading import LoadedCase
from tunnelcli.analysis.problems import Answered, horizon, problem_of, service_years
from tunnelcli.analysis.solving import at_value, solve
from tunnelcli.assessments.base import Findings, Solved
from tunnelcli.reliability.methods import estimate
from tunnelcli.reliability.problem import Settings, silent
from tunnelcli.reliability.sampling import survey
from tunnelcli.result import Governing, Notice, Result, tidy


def _judge_checked(answers: dict[str, Answered], case: LoadedCase) -> Judgement:
    """An approximate method's verdict stands only if its sampled check doesn't reverse it."""
    design_life = case.keys.criteria.design_life_years
    judgement = judge(answers, case.assessment, design_life)
    sampled = {name: replace(a, estimate=a.estimate.check or a.estimate) for name, a in answers.items()}
    second = judge(sampled, case.assessment, design_life).verdict
    if {judgement.verdict, second} != {"pass", "fail"}:
        return judgement
    told = f"The approximation says {judgement.verdict}, but a sampled check says {second}. Use --method auto."
    return replace(judgement, verdict="inconclusive", warnings=[*judgement.warnings, Notice("approximation-off", told)])


def run(case: LoadedCase, threads: int, progress: Callable[[int, int], None] = silent) -> Result:
    analysis, assessment, design_life = (case.keys.analysis, case.assessment, case.keys.criteria.design_life_years)
    samples = None if "samples" in analysis.idle_keys() else analysis.samples
    settings = Settings(analysis.seed, samples, analysis.tolerance, analysis.max_evaluations, threads, progress)
    given, sizing, sized = case, assessment.sizing, None
    if sizing is not None:
        sized = solve(case, sizing.key, settings, (sizing.least, math.inf))
        if sized is not None and sizing.adopt is not None:
            case = at_value(case, sizing.key, sizing.adopt(sized))
            assessment = case.assessment

    def resize(key: str, value: object) -> Solved | None:
        assert sizing is not None
        near = at_value(case, sizing.key, sized.value) if sized else case
        return solve(near.changed(key, value, "the chart"), sizing.key, settings, (sizing.least, math.inf), coarse=True)

    problems = [problem_of(case, check) for check in assessment.checks]
    found = zip(assessment.checks, problems, estimate(problems, analysis.method, settings), strict=True)
    answers = {check.name: Answered(check, problem, result) for check, problem, result in found}

    judgement = _judge_checked(answers, case)
    sensitivity, clipping = explain(judgement.decisive, design_life, settings)
    curves = {name: curve_of(answer) for name, answer in answers.items()}
    estimates = {name: answer.estimate for name, answer in answers.items()}
    sample = partial(survey, case.used, case.correlations, settings=settings)
    with np.errstate(all="ignore"):
        extra = assessment.supplement(Findings(estimates, service_years(case), settings, sample, sized, resize))
    caveats = [Notice(c.code, c.message) for answer in answers.values() for c in answer.estimate.caveats]
    varies = any(curve.time_dependent for curve in curves.values())
    has_interval = judgement.decisive.estimate.check is None
    return Result(
        case=case.document.source,
        case_sha256=given.fingerprint(),
        kind=case.kind,
        title=case.keys.title,
        seed=analysis.seed,
        design_life_years=design_life if varies else None,
        horizon_years=horizon(case) if varies else None,
        curves=tuple(curves.values()),
        lives={rule: tidy(years) for rule, years in judgement.lives.items()},
        governing=Governing(judgement.name, *life_fields(judgement.life, has_interval), assessment.life_rule),
        verdict=judgement.verdict,
        sensitivity=tuple(sensitivity),
        warnings=(*case.warnings, *judgement.warnings, *clipping, *caveats, *extra.warnings),
        design=extra.design,
        tables=tuple(extra.tables),
        remarks=tuple(extra.remarks),
        inputs=case.records(),
        formulas=tuple(assessment.formulas),
        figures=tuple(extra.figures),
    )
