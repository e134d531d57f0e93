"""What inspections change: the remaining life, the inputs that moved, and doubts about the data."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from tunnelcli.analysis.judging import Judgement, judge
from tunnelcli.analysis.loading import LoadedCase
from tunnelcli.analysis.problems import Answered, horizon, problem_of
from tunnelcli.reliability.model.problem import Settings
from tunnelcli.reliability.model.variables import variables_read
from tunnelcli.reliability.sampling.lattice import survey
from tunnelcli.reliability.updating.evidence import Evidence
from tunnelcli.reliability.updating.model import Model, linked
from tunnelcli.reliability.updating.posterior import Posterior, posterior
from tunnelcli.reliability.updating.prediction import structures, updated_survey
from tunnelcli.result import Notice, Row, Service, Table, tidy
from tunnelcli.tunnel.base import SERVICE, Supplement

_THIN = 200
_SAMPLES = 2**15


def learn(case: LoadedCase, settings: Settings) -> Posterior | None:
    evidence = case.assessment.evidence
    return posterior(Model(evidence, case.correlations, settings)) if evidence else None


def _possible_lives(
    case: LoadedCase, answers: Mapping[str, Answered], learnt: Posterior, settings: Settings
) -> list[float]:
    """The governing life of each of many structures that fit the inspections."""
    staged = case.assessment.life_rule == "staged"
    judged = [a for a in answers.values() if a.check.criterion and (staged or a.check.clock == SERVICE)]
    rules = case.assessment if staged else replace(case.assessment, stages={})
    return [
        judge({a.check.name: replace(a, estimate=e) for a, e in zip(judged, own, strict=True)}, rules, 0).life.years
        for own in structures([answer.problem for answer in judged], learnt, settings)
    ]


def service(
    case: LoadedCase,
    answers: Mapping[str, Answered],
    judgement: Judgement,
    learnt: Posterior | None,
    settings: Settings,
) -> Service | None:
    today = case.assessment.today
    if today is None or not judgement.lives or not judgement.decisive.check.state.varies:
        return None

    def remaining(life: float) -> float | None:
        return tidy(max(life - today, 0))

    if learnt is None:
        return Service(today, remaining(judgement.life.years))
    lives = np.quantile(_possible_lives(case, answers, learnt, settings), [0.05, 0.5, 0.95], method="inverted_cdf")
    low, median, high = map(remaining, lives.tolist())
    # A lower end beyond the horizon is still a bound worth having.
    return Service(
        today, remaining(judgement.life.years), remaining(horizon(case)) if low is None else low, median, high
    )


def _moved(case: LoadedCase, learnt: Posterior, settings: Settings) -> Table:
    inputs = [case.keys.inputs()[name] for name in learnt.names]
    before = survey(inputs, case.correlations, _SAMPLES, settings)
    after = updated_survey(inputs, case.correlations, _SAMPLES, learnt, settings)
    rows: list[Row] = []
    for variable in inputs:
        moments = [float(moment(x[variable])) for moment in (np.mean, np.std) for x in (before, after)]
        shift = (moments[1] - moments[0]) / (moments[2] or 1)
        rows.append((variable.name, *(float(f"{value:.3g}") for value in moments), round(shift, 2) + 0.0))
    columns = ("input", "prior_mean", "updated_mean", "prior_std", "updated_std", "shift_in_std")
    observed = sum(item.size for item in case.assessment.evidence)
    return Table(
        "moved", f"What {observed} observations moved", columns, sorted(rows, key=lambda row: -abs(float(row[-1] or 0)))
    )


def _concerned(case: LoadedCase, evidence: Sequence[Evidence]) -> tuple[str, ...]:
    """The curves that depend on anything that this evidence is about."""
    read = [variable for item in evidence for variable in variables_read(item.predict)]
    about = {*read, *linked(read, case.correlations)}
    return tuple(check.name for check in case.assessment.checks if about.intersection(problem_of(case, check).inputs))


def findings(case: LoadedCase, learnt: Posterior | None, settings: Settings) -> Supplement:
    if learnt is None:
        return Supplement()
    evidence = case.assessment.evidence
    warnings = [
        Notice(
            "data-contradict-model",
            f"The model can't reproduce {label} at any plausible inputs. Check the units, the "
            "stated error and the inputs' scatter; the updated β is not reliable.",
            _concerned(case, [item for item in evidence if item.label == label]),
        )
        for label in dict.fromkeys(learnt.misfits)
    ]
    if learnt.is_surprising:
        told = (
            "To fit the inspections, the inputs had to move further than the case allows for. Check both, or "
            "raise common_share."
        )
        warnings.append(Notice("data-contradict-model", told, _concerned(case, evidence)))
    if learnt.effective_size < _THIN:
        told = (
            f"The posterior sample is worth only {learnt.effective_size:.0f} independent draws, so the "
            "updated β is rougher "
            "than its interval says. Check that the measurement errors are not too small."
        )
        warnings.append(Notice("thin-posterior", told, _concerned(case, evidence)))
    if np.isinf(learnt.effective_size):
        told = (
            "Nothing that the inspections depend on is both random and common to the structure, so they teach nothing."
        )
        return Supplement(warnings=[*warnings, Notice("nothing-to-update", told)])
    return Supplement([_moved(case, learnt, settings)], warnings=warnings)
