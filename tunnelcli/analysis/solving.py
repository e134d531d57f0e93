"""The value of one input at which a case just meets its criteria."""

import math
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from tunnelcli.analysis.answering import answer
from tunnelcli.analysis.judging import judge
from tunnelcli.analysis.loading import LoadedCase
from tunnelcli.analysis.problems import Answered, problem_of
from tunnelcli.analysis.search import crossing
from tunnelcli.errors import CaseError
from tunnelcli.inputs.quantity import Quantity
from tunnelcli.reliability.methods import estimate
from tunnelcli.reliability.model import normal
from tunnelcli.reliability.model.estimate import Estimate, Life
from tunnelcli.reliability.model.problem import Problem, Settings
from tunnelcli.reliability.sampling.lattice import Lattice
from tunnelcli.reliability.updating.posterior import Posterior
from tunnelcli.reliability.updating.prediction import UpdatedLattice
from tunnelcli.tunnel.base import SERVICE, Solved

_FINE, _COARSE = 2**18, 2**14
_LATTICE_BETA = 3.2
_SCAN = 12


def at_value(case: LoadedCase, key: str, value: float) -> LoadedCase:
    """The case with an input moved to this value or mean."""
    old = case.value(key)
    return case.changed(key, old.with_mean(value) if isinstance(old, Quantity) else value, "the search")


@dataclass(frozen=True)
class Solver:
    """Every trial value meets the same random numbers, as many each time, so that a search is smooth.

    What inspections have taught is held as it is while the input varies.
    """

    settings: Settings
    learnt: Posterior | None = None
    coarse: bool = False
    _tried: dict[tuple[str, float], tuple[float, float]] = field(default_factory=dict, init=False)

    def _estimates(self, case: LoadedCase, problems: list[Problem]) -> list[Estimate]:
        method, settings = case.keys.analysis.method, self.settings
        highest = max(check.criterion.required_beta for check in case.assessment.checks if check.criterion)
        lattice: Lattice
        if self.learnt is not None:
            lattice = UpdatedLattice(problems, settings, self.learnt)
        elif method != "auto":
            return estimate(problems, method, settings)
        elif highest > _LATTICE_BETA or not all(problem.space.size for problem in problems):
            return estimate(problems, "importance", replace(settings, samples=_COARSE * (1 if self.coarse else 2)))
        else:
            lattice = Lattice(problems, settings, widened=highest > 2)
        lattice.extend(lattice.tallies, _COARSE if self.coarse else _FINE)
        return [tally.estimate() for tally in lattice.tallies]

    def _answers(self, case: LoadedCase, whole: bool) -> dict[str, Answered]:
        """For the checks that decide: whole curves, or only as far as the design life."""
        life, staged = case.keys.criteria.design_life_years, case.assessment.life_rule == "staged"
        checks = [check for check in case.assessment.checks if check.criterion and (staged or check.clock == SERVICE)]
        problems = [
            problem_of(case, check)
            if whole
            else Problem(check.name, check.state, case.correlations, horizon=life, printed=[life], critical=life)
            for check in checks
        ]
        asked = list(zip(checks, problems, strict=True))
        return answer(asked, partial(self._estimates, case), case.assessment.surfaces, self.settings)

    def life(self, case: LoadedCase) -> Life:
        rules = case.assessment if case.assessment.life_rule == "staged" else replace(case.assessment, stages={})
        return judge(self._answers(case, whole=True), rules, 0).life

    def _surplus(self, case: LoadedCase) -> tuple[float, float]:
        """The least β to spare at the design life or, for a staged life, the share of life to spare; and its error."""
        if case.assessment.life_rule == "staged":
            life, wanted = self.life(case), case.keys.criteria.design_life_years
            return min(life.years / wanted, 4) - 1, (min(life.high / wanted, 4) - min(life.low / wanted, 4)) / 2
        weakest = min(self._answers(case, whole=False).values(), key=Answered.surplus)
        band = weakest.estimate.at([weakest.problem.horizon])
        upper, lower = normal.beta_of([band.low[0], band.high[0]]).clip(-9, 9).tolist()
        return min(max(weakest.surplus(), -8), 8), (upper - lower) / 2

    def _trial(self, case: LoadedCase, key: str, value: float) -> float:
        if (key, value) not in self._tried:
            self._tried[key, value] = self._surplus(at_value(case, key, value))
        return self._tried[key, value][0]

    def _search(self, case: LoadedCase, key: str, start: float, bounds: tuple[float, float]) -> Solved | None:
        def function(value: float) -> float | None:
            try:
                return self._trial(case, key, value)
            except CaseError:
                return None

        self._trial(case, key, start)
        found = crossing(function, start, bounds, 0.005 if self.coarse else 0.002)
        if found is None:
            return None
        value, slope = found
        nearest = min((tried for tried in self._tried if tried[0] == key), key=lambda tried: abs(tried[1] - value))
        reach = self._tried[nearest][1] / abs(slope)
        return Solved(*np.clip([value, value - reach, value + reach], *bounds).tolist())

    def solve(self, case: LoadedCase, key: str, least: float | None = None) -> Solved | None:
        """None if no value just meets the criteria. Where `least` is given and meets them, it is the answer."""
        self._tried.clear()
        old = case.value(key)
        start = old.mean if isinstance(old, Quantity) else float(old)
        lower, upper = (
            (old.lower, old.upper) if isinstance(old, Quantity) else (0 if start > 0 else -math.inf, math.inf)
        )
        if least is None:
            return self._search(case, key, start, (lower, upper))
        solved = self._search(case, key, max(start, least), (least, upper))
        return solved or (Solved(least, least, least) if self._trial(case, key, least) >= 0 else None)

    def latest(self, case: LoadedCase, key: str, first: float, last: float) -> Solved | None:
        """The greatest value from `first` to `last` that meets the criteria, though an earlier one may not."""
        self._tried.clear()
        later = last
        for value in np.linspace(last, first, _SCAN + 1).tolist():
            if self._trial(case, key, value) >= 0:
                return Solved(last, last, last) if value == last else self._search(case, key, value, (value, later))
            later = value
        return None
