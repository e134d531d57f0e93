"""The stages of corrosion laid end to end on the service clock, with any repairs."""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise

import numpy as np

from tunnelcli.arrays import Array
from tunnelcli.formulas.corrosion import area_loss
from tunnelcli.reliability.model.variables import Sample, Variable
from tunnelcli.tunnel.in_service import Observable, Repair
from tunnelcli.tunnel.rusting.process import Process

# Years of rusting that an event takes under a given cover.
Duration = Callable[[Sample, Variable], Array]


class _Pace:
    """A clock that coatings slow. Where two overlap, the stronger alone counts."""

    def __init__(self, repairs: Sequence[Repair], key: str) -> None:
        coats = [
            (r.year, r.year + (r.coating_life_years or math.inf), getattr(r, key)) for r in repairs if r.given(key)
        ]
        breaks = sorted({0.0, math.inf, *(end for coat in coats for end in coat[:2])})
        self._spans = [
            (a, b, [factor for start, end, factor in coats if start <= a < end]) for a, b in pairwise(breaks)
        ]
        self._is_plain = not coats

    def _rates(self, x: Sample) -> Iterator[tuple[float, float, Array]]:
        for start, end, factors in self._spans:
            rate = np.ones(())
            for factor in factors:
                rate = np.minimum(rate, x[factor])
            yield start, end, rate

    def reading(self, x: Sample, t: Array | float) -> Array:
        """What the clock shows in year `t`."""
        if self._is_plain:
            return np.asarray(t)
        return np.asarray(sum(rate * (np.clip(t, start, end) - start) for start, end, rate in self._rates(x)))

    def year(self, x: Sample, start: Array | float, run: Array) -> Array:
        """The year in which the clock has run this much since the year `start`."""
        if self._is_plain:
            return start + run
        left, year = self.reading(x, start) + run, np.zeros(())
        for begin, end, rate in self._rates(x):
            year = year + np.clip(left / rate, 0, end - begin)
            left = left - rate * (end - begin)
        return year


class History:
    """New cover stops the corrosion and starts ingress and cracking afresh; steel that is lost stays lost."""

    def __init__(self, process: Process, cover: Variable, repairs: Sequence[Repair] = ()) -> None:
        self.process = process
        renewals = sorted(((r.year, r.new_cover_mm) for r in repairs if r.given("new_cover_mm")), key=lambda r: r[0])
        starts: list[tuple[float, Variable]] = [(0.0, cover), *renewals]
        ends = [*(year for year, _ in renewals), math.inf]
        self._episodes = [(start, end, layer) for (start, layer), end in zip(starts, ends, strict=True)]
        self._ingress, self._rusting = _Pace(repairs, "ingress_factor"), _Pace(repairs, "corrosion_factor")

    def _onset(self, x: Sample, start: float, cover: Variable) -> Array:
        return self._ingress.year(x, start, x.once(self.process.initiation, cover))

    def _first(self, years: list[Array]) -> Array:
        """The first of these years, one an episode, that falls within its episode."""
        first = years[-1]
        for year, (_, end, _) in zip(years[-2::-1], self._episodes[-2::-1], strict=True):
            first = np.where(year > end, first, year)
        return first

    def initiation(self, x: Sample) -> Array:
        """The year in which the bars first start to rust."""
        return self._first([x.once(self._onset, start, cover) for start, _, cover in self._episodes])

    def _event_in(self, x: Sample, start: float, cover: Variable, duration: Duration) -> Array:
        return self._rusting.year(x, x.once(self._onset, start, cover), x.once(duration, cover))

    def event(self, x: Sample, duration: Duration) -> Array:
        """The year in which they have first rusted for `duration` under one cover."""
        return self._first([self._event_in(x, start, cover, duration) for start, _, cover in self._episodes])

    def cracking(self, x: Sample) -> Array:
        return self.event(x, self.process.cracking)

    def _lost(self, x: Sample, start: float, cover: Variable, t: Array | float) -> Array:
        rusting = self._rusting.reading(x, t) - self._rusting.reading(x, x.once(self._onset, start, cover))
        return self.process.depth(x, cover, np.maximum(rusting, 0))

    def depth(self, x: Sample, t: Array) -> Array:
        """Loss of bar radius (mm) by year `t`."""
        return np.asarray(sum(self._lost(x, start, cover, np.minimum(t, end)) for start, end, cover in self._episodes))

    def reaches(self, x: Sample, depth: Array, years_to: Callable[[Sample, Variable, Array], Array]) -> Array:
        """The year in which that loss comes to `depth`; `years_to` inverts the process's `depth`."""
        years = []
        for start, end, cover in self._episodes:
            years.append(self._rusting.year(x, x.once(self._onset, start, cover), years_to(x, cover, depth)))
            if end < math.inf:
                depth = np.maximum(depth - self._lost(x, start, cover, end), 1e-12)
        return self._first(years)

    def _episode(self, t: Array) -> tuple[float, Variable]:
        """An inspection in the year of a repair is taken to come before it."""
        return next((start, cover) for start, end, cover in self._episodes if t <= end)

    def exposure(self, x: Sample, t: Array) -> Array:
        """The years of unhindered ingress that the cover of year `t` has had."""
        return self._ingress.reading(x, t) - self._ingress.reading(x, self._episode(t)[0])

    def observables(self, diameter: Variable) -> dict[str, Observable]:
        """What can be inspected whatever starts the corrosion."""

        def cracked(x: Sample, t: Array, depth: Array) -> Array:
            return np.heaviside(t - self._event_in(x, *self._episode(t), self.process.cracking), 1.0)

        return {
            "cover_mm": lambda x, t, depth: x[self._episode(t)[1]],
            "bar_loss_percent": lambda x, t, depth: 100 * area_loss(self.depth(x, t), x[diameter]),
            "cracked": cracked,
        }
