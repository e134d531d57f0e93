"""One case from start to finish: problems, estimates, judgement, result."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import astuple, replace
from functools import partial

import numpy as np

from tunnelcli.analysis import updating
from tunnelcli.analysis.answering import answer, surface_check, with_shortfall
from tunnelcli.analysis.curves import curve_of, life_fields
from tunnelcli.analysis.designing import repair_years, solved_input
from tunnelcli.analysis.explaining import clipping_elsewhere, explain, over_the_life, site
from tunnelcli.analysis.found import Found
from tunnelcli.analysis.judging import Judgement, doubts, judge
from tunnelcli.analysis.loading import LoadedCase
from tunnelcli.analysis.periods import loads_drawn
from tunnelcli.analysis.problems import Answered, problem_of, service_years
from tunnelcli.analysis.records import derived_table, fingerprint, input_records
from tunnelcli.analysis.renewals import present_state
from tunnelcli.analysis.scope import scope
from tunnelcli.analysis.solving import Solver, at_value
from tunnelcli.analysis.trials import Trials
from tunnelcli.inputs.sheets.account import table_of
from tunnelcli.reliability.methods import estimate
from tunnelcli.reliability.model.estimate import Estimate, Interval
from tunnelcli.reliability.model.problem import Problem, Settings, silent
from tunnelcli.reliability.updating.curves import updated
from tunnelcli.reliability.updating.prediction import Learnt
from tunnelcli.result import Governing, Notice, Result, tidy
from tunnelcli.tunnel.base import Findings, Supplement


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


def _answers(case: LoadedCase, settings: Settings, learnt: Learnt | None = None) -> dict[str, Answered]:
    def estimator(problems: list[Problem], settings: Settings) -> list[Estimate]:
        if learnt is None:
            return estimate(problems, case.keys.analysis.method, settings)
        return updated(problems, learnt, settings)

    asked = [(check, problem_of(case, check)) for check in case.assessment.checks]
    answers = answer(asked, estimator, case.assessment.surfaces, settings, case.keys.analysis.method == "auto")
    if learnt is None and case.keys.analysis.method == "auto":
        return {name: with_shortfall(found, settings) for name, found in answers.items()}
    return answers


def _sized(case: LoadedCase, solver: Solver) -> tuple[LoadedCase, Interval | None]:
    """The case at which to draw the curves, and the value of the input that its kind always solves for."""
    if (sizing := case.assessment.sizing) is None:
        return case, None
    sized = solver.solve(case, sizing.key, sizing.least)
    return (at_value(case, sizing.key, sizing.adopt(sized)) if sized and sizing.adopt else case), sized


def _supplement(found: Found, in_doubt: bool) -> Supplement:
    case, answers, solver, sized = found.case, found.answers, found.solver, found.sized
    settings, sizing = solver.trials.settings, case.assessment.sizing

    def resize(key: str, value: object) -> Interval | None:
        assert sizing is not None
        near = at_value(case, sizing.key, sized.value) if sized else case
        changed = near.changed(key, value, "the chart")
        return solver.as_updated(changed, sizing.key, solver.coarse().solve(changed, sizing.key, sizing.least))

    sample = partial(updating.sample_of, case, found.learnt, settings)
    needed = solver.as_updated(case, sizing.key, sized) if sizing else None
    estimates = {name: own.estimate for name, own in answers.items()}
    with np.errstate(all="ignore"):
        own = case.assessment.supplement(
            Findings(estimates, service_years(case), settings, sample, needed, resize, in_doubt)
        )
    return Supplement(warnings=solver.warnings) + present_state(case, answers) + own + surface_check(answers)


def _settings(case: LoadedCase, threads: int, progress: Callable[[int, int], None]) -> Settings:
    keys = case.keys.analysis
    samples = None if "samples" in keys.unused_keys() else keys.samples
    return Settings(keys.seed, samples, keys.tolerance, keys.curve_tolerance, keys.max_evaluations, threads, progress)


def _pooled(given: LoadedCase, settings: Settings) -> Found:
    """For a tunnel that is the same all along."""
    learnt = updating.learn(given, settings)
    solver = Solver(Trials(settings, learnt.posterior if learnt else None))
    case, sized = _sized(given, solver)
    answers, priors = _answers(case, settings), {}
    if learnt is not None:
        answers, priors = _answers(case, settings, learnt), answers
    return Found(
        *(case, answers, priors, learnt, solver, sized, updating.findings(case, learnt, settings)),
        service=lambda judgement: updating.service(case, answers, judgement, learnt, settings),
        searches=lambda in_doubt: solved_input(case, solver) + repair_years(case, solver),
    )


def _run(given: LoadedCase, settings: Settings, plans: bool) -> Result:
    analysis, design_life = given.keys.analysis, given.keys.criteria.design_life_years
    with np.errstate(all="ignore"):
        own_doubts = [notice for part in given.parts for notice in part.assessment.slow_warnings()]
    if given.layout is None:
        found = _pooled(given, settings)
    else:
        from tunnelcli.analysis.line.running import along_the_line

        found = along_the_line(given, settings, plans)
    case, answers, priors = found.case, found.answers, found.priors

    judgement = _judge_checked(answers, case)
    sensitivity, clipping = explain(judgement.decisive, design_life, settings)
    clipping = clipping or clipping_elsewhere(answers.values(), settings)
    caveats = list(dict.fromkeys(notice for own in answers.values() for notice in own.notices()))
    extra = Supplement(warnings=own_doubts) + found.learnings
    doubted = doubts([*case.warnings, *caveats, *extra.warnings], case.assessment)
    searched = found.searches(bool(doubted))
    extra = (searched + extra if plans else extra + searched) + _supplement(found, bool(doubted))
    if doubted and judgement.verdict == "pass":
        told = f"The criteria are met, but by a number that is in doubt ({', '.join(doubted)}), so this is no pass."
        judgement, extra = replace(judgement, verdict="inconclusive"), Supplement(remarks=[told]) + extra
    service = found.service(judgement)
    extra += Supplement(warnings=updating.thin_survey(service, found.learnt, judgement.verdict, design_life))
    extra += Supplement(table_of(given.sheets), remarks=[str(sheet) for sheet in given.sheets if sheet.left_any])
    inputs = input_records(case)
    extra += Supplement(derived_table(inputs))
    extra += Supplement(remarks=over_the_life(answers.values(), design_life))
    weakest = site(judgement.decisive, design_life)
    checked, not_checked = scope(case.assessment)
    varies = any(check.state.varies for check in case.assessment.checks)
    life = life_fields(judgement.life, judgement.decisive.estimate.check is None)
    return Result(
        case=case.document.source,
        case_sha256=fingerprint(given),
        kind=case.kind,
        title=case.keys.title,
        project=case.keys.project.model_dump(exclude_none=True),
        base=case.document.base,
        seed=analysis.seed,
        design_life_years=design_life if varies else None,
        horizon_years=case.keys.horizon if varies else None,
        curves=tuple(curve_of(own, priors.get(name)) for name, own in answers.items()),
        lives={rule: tidy(years) for rule, years in judgement.lives.items()},
        governing=Governing(judgement.name, *life, case.assessment.life_rule, *(astuple(weakest) if weakest else ())),
        verdict=judgement.verdict,
        checked=checked,
        not_checked=not_checked,
        loads=loads_drawn(case.used),
        chloride_percent_of=case.keys.chloride_percent_of,
        sensitivity=tuple(sensitivity),
        warnings=(*case.warnings, *judgement.warnings, *clipping, *caveats, *extra.warnings),
        service=service,
        design=extra.design,
        tables=tuple(extra.tables),
        remarks=tuple(extra.remarks),
        inputs=inputs,
        formulas=tuple(case.assessment.formulas),
        figures=tuple(extra.figures),
    )


def run(case: LoadedCase, threads: int, progress: Callable[[int, int], None] = silent, plans: bool = False) -> Result:
    """If it `plans`, the case's strategies are compared too."""
    if plans:
        from tunnelcli.analysis.plan.planning import check_plannable

        check_plannable(case)
    with ExitStack() as loans:
        for surface in (surface for part in case.parts for surface in part.assessment.surfaces):
            loans.enter_context(surface.borrowed())
        return _run(case, _settings(case, threads, progress), plans)
