"""The values of one input at which a case just meets its criteria, each confirmed by a fresh run."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from tunnelcli.analysis.loading import LoadedCase
from tunnelcli.analysis.search import Crossing, Search, Trial
from tunnelcli.analysis.trials import Trials
from tunnelcli.errors import AnalysisError, CaseError
from tunnelcli.inputs.quantity import Quantity
from tunnelcli.reliability.methods import APPROXIMATE
from tunnelcli.reliability.model.estimate import Interval
from tunnelcli.reliability.sampling.lattice import survey
from tunnelcli.reliability.updating.prediction import Learnt
from tunnelcli.result import Notice

_SCAN = 12
# How far a fresh run may be from the target, beyond both errors; and for a method with no error of its own.
_SLACK, _APPROXIMATE_SLACK = 0.01, 0.1


def at_value(case: LoadedCase, key: str, value: float) -> LoadedCase:
    """The case with an input moved to this value or mean."""
    old = case.value(key)
    return case.changed(key, old.with_mean(value) if isinstance(old, Quantity) else value, "the search")


def _solved(found: Crossing, bounds: tuple[float, float]) -> Interval:
    return Interval(*np.clip([found.value, found.value - found.reach, found.value + found.reach], *bounds).tolist())


@dataclass(frozen=True)
class Solver:
    """`warnings` gathers what the fresh runs object to."""

    trials: Trials
    warnings: list[Notice] = field(default_factory=list)

    def coarse(self) -> "Solver":
        return Solver(replace(self.trials, coarse=True))

    def _search(self, case: LoadedCase, key: str, trials: Trials) -> Search:
        def function(value: float) -> Trial | None:
            try:
                return trials.of(at_value(case, key, value))
            except (CaseError, AnalysisError):
                return None

        return Search(function, 0.005 if trials.coarse else 0.002)

    def _objection(self, case: LoadedCase, key: str, found: Crossing, is_approximate: bool) -> Trial | None:
        """A run of the default method on other random numbers, if it doesn't bear the value out."""
        settings = self.trials.settings
        fresh = replace(self.trials, settings=replace(settings, seed=settings.seed + 1), careful=True)
        if found.reach == 0 and found.slope is None:
            return None
        if (trial := self._search(case, key, fresh).at(found.value)) is None:
            return Trial(-math.inf, math.inf)
        if found.slope is None or not trial.is_figure:
            return None if found.slope is None and trial.spare >= -min(trial.error, 0.1) else trial
        allowed = 1.5 * math.hypot(trial.error, found.reach * found.slope)
        return trial if abs(trial.spare) > allowed + (_APPROXIMATE_SLACK if is_approximate else _SLACK) else None

    def _confirmed(self, case: LoadedCase, key: str, find: Callable[[Search], list[Crossing]]) -> list[Crossing]:
        """What `find` finds. If a fresh run objects, it looks again with more care, and if that fails too, warns."""
        method = case.keys.analysis.method
        is_approximate = method in APPROXIMATE and self.trials.posterior is None
        for trials in (self.trials, replace(self.trials, careful=True)):
            found = find(self._search(case, key, trials))
            checked = [] if trials.coarse else [(c, self._objection(case, key, c, is_approximate)) for c in found]
            objections = [(crossing, trial) for crossing, trial in checked if trial is not None]
            if not objections or is_approximate:
                break
        for crossing, trial in objections:
            how = "passes" if trial.passes else "misses"
            told = f"With {key} at {crossing.value:.4g}, a fresh sampled run {how} the target "
            told += f"by {abs(trial.spare):.2f}." if trial.is_figure else "widely."
            if is_approximate:
                self.warnings.append(Notice("approximation-off", f"{told} That is {method}'s value; prefer auto."))
            else:
                self.warnings.append(Notice("search-not-confirmed", f"{told} Run the case at that value to check."))
        return found

    def solve(self, case: LoadedCase, key: str, least: float | None = None) -> Interval | None:
        """None if no value just meets the criteria. Where `least` is given and meets them, it is the answer."""
        old = case.value(key)
        start = old.mean if isinstance(old, Quantity) else float(old)
        lower, upper = (
            (old.lower, old.upper) if isinstance(old, Quantity) else (0 if start > 0 else -math.inf, math.inf)
        )
        start, lower = (start, lower) if least is None else (max(start, least), least)
        # A force that turns from a push into a pull is another case, and so the last resort.
        own_sign = (max(lower, 0), upper) if start > 0 else (lower, min(upper, 0)) if start < 0 else (lower, upper)
        ranges = dict.fromkeys([(lower, upper)] if key.startswith("variables.") else [own_sign, (lower, upper)])

        def find(search: Search) -> list[Crossing]:
            found = next((found for bounds in ranges if (found := search.nearest(start, bounds))), None)
            if found is None and least is not None and (trial := search.at(least)) is not None and trial.passes:
                found = Crossing(least, 0)
            return [] if found is None else [found]

        return next((_solved(found, (lower, upper)) for found in self._confirmed(case, key, find)), None)

    def window(self, case: LoadedCase, key: str, first: float, last: float) -> tuple[Interval, Interval] | None:
        """The ends of the latest span from `first` to `last` in which the criteria are met."""
        values = np.linspace(last, first, _SCAN + 1).tolist()
        ends = self._confirmed(case, key, lambda search: list(search.last_window(values) or ()))
        return (_solved(ends[0], (first, last)), _solved(ends[1], (first, last))) if ends else None

    def as_updated(self, case: LoadedCase, key: str, solved: Interval | None) -> Interval | None:
        """The mean in the tunnel itself, where the case has this one and inspections have moved it."""
        posterior, settings = self.trials.posterior, self.trials.settings
        if solved is None or posterior is None or not isinstance(case.value(key), Quantity):
            return solved
        case = at_value(case, key, solved.value)
        variable, learnt = case.value(key), Learnt(posterior, case.assessment.record.survivals)
        if variable.name not in posterior.model.population.names and variable.unexplained is None:
            return solved
        before, after = (how([variable], case.correlations, 2**16, settings) for how in (survey, learnt.survey))
        shift = float(np.mean(after[variable]) - np.mean(before[variable]))
        return Interval(solved.value + shift, solved.low + shift, solved.high + shift)
