"""The value of one input at which a case just meets its criteria."""

import math
from dataclasses import replace

from tunnelcli.analysis.judging import judge
from tunnelcli.analysis.loading import LoadedCase
from tunnelcli.analysis.problems import Answered, problem_of
from tunnelcli.assessments.base import SERVICE, Solved
from tunnelcli.errors import CaseError
from tunnelcli.inputs.quantity import Quantity
from tunnelcli.reliability import normal
from tunnelcli.reliability.estimate import Estimate
from tunnelcli.reliability.methods import estimate
from tunnelcli.reliability.problem import Problem, Settings
from tunnelcli.reliability.sampling import Lattice
from tunnelcli.reliability.search import crossing

_FINE, _COARSE = 2**18, 2**14
_LATTICE_BETA = 3.2
_ORIGIN = "the search"


def _estimates(case: LoadedCase, problems: list[Problem], settings: Settings, coarse: bool) -> list[Estimate]:
    """Every trial value meets the same random numbers, as many each time, so that the search is smooth."""
    method = case.keys.analysis.method
    if method != "auto":
        return estimate(problems, method, settings)
    targets = [check.criterion.required_beta for check in case.assessment.checks if check.criterion]
    if max(targets) > _LATTICE_BETA or not all(problem.space.size for problem in problems):
        return estimate(problems, "importance", replace(settings, samples=_COARSE * (1 if coarse else 2)))
    lattice = Lattice(problems, settings, widened=max(targets) > 2)
    lattice.extend(lattice.tallies, _COARSE if coarse else _FINE)
    return [tally.estimate() for tally in lattice.tallies]


def surplus(case: LoadedCase, settings: Settings, coarse: bool = False) -> tuple[float, float]:
    """How far the case is from just passing, and the 95% error of that.

    It is the least β to spare at the design life or, for a staged life, the share of that life to spare.
    """
    design_life, staged = case.keys.criteria.design_life_years, case.assessment.life_rule == "staged"
    checks = [check for check in case.assessment.checks if check.criterion and (staged or check.clock == SERVICE)]
    problems = [
        problem_of(case, check)
        if staged
        else Problem(
            check.name, check.state, case.correlations, horizon=design_life, printed=[design_life], critical=design_life
        )
        for check in checks
    ]
    found = zip(checks, problems, _estimates(case, problems, settings, coarse), strict=True)
    answers = {check.name: Answered(check, problem, result) for check, problem, result in found}
    if staged:
        life = judge(answers, case.assessment, design_life).life
        return min(life.years / design_life, 4) - 1, min((life.high - life.low) / 2 / design_life, math.inf)
    weakest = min(answers.values(), key=Answered.surplus)
    band = weakest.estimate.at([weakest.problem.horizon])
    error = (
        0.0 if band.low[0] == band.high[0] else float(normal.beta_of(band.low)[0] - normal.beta_of(band.high)[0]) / 2
    )
    return min(max(weakest.surplus(), -8), 8), error


def at_value(case: LoadedCase, key: str, value: float) -> LoadedCase:
    """The case with an input moved to this value or mean."""
    old = case.value(key)
    return case.changed(key, old.with_mean(value) if isinstance(old, Quantity) else value, _ORIGIN)


def solve(
    case: LoadedCase, key: str, settings: Settings, bounds: tuple[float, float] | None = None, coarse: bool = False
) -> Solved | None:
    """None if no value meets the criteria just; where `bounds` are given, a bound that meets them is taken."""
    old = case.value(key)
    start = old.mean if isinstance(old, Quantity) else float(old)
    lower, upper = bounds or (old.lower, old.upper)
    tried: dict[float, tuple[float, float]] = {}

    def function(value: float) -> float | None:
        try:
            tried[value] = surplus(at_value(case, key, value), settings, coarse)
        except CaseError:
            if not tried:
                raise
            return None
        return tried[value][0]

    found = crossing(function, min(max(start, lower), upper), (lower, upper), 0.005 if coarse else 0.002)
    if found is None:
        passing = [bound for bound in bounds or () if tried.get(bound, (-1, 0))[0] >= 0]
        return Solved(passing[0], passing[0], passing[0]) if passing else None
    value, slope = found
    reach = tried[min(tried, key=lambda near: abs(near - value))][1] / abs(slope)
    return Solved(value, max(value - reach, lower), min(value + reach, upper))
