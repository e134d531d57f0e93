"""How long a stretch holds its criteria under some works.

What counts is the present state, from today on: a new cover undoes the cracks before it, but not lost steel.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tunnelcli.analysis.line import lives
from tunnelcli.analysis.line.survey import Survey, share_factors
from tunnelcli.analysis.loading import LoadedCase, load_part
from tunnelcli.analysis.plan.works import Works
from tunnelcli.arrays import Array, Indices
from tunnelcli.errors import CaseError
from tunnelcli.reliability.line.stretch import WORLDS, StretchSampler
from tunnelcli.reliability.model.estimate import Band, Interval


@dataclass(frozen=True, eq=False)
class _Episode:
    """One curve in one zone, between two new covers. `times` are years in service, and `start` that of the cover."""

    curve: str
    sampler: StretchSampler
    zone: int
    cells: Indices
    start: float
    times: Array

    @cached_property
    def band(self) -> Band:
        return self.sampler.curve(self.zone, self.cells, self.times - self.start)

    @property
    def worlds(self) -> Array:
        return self.sampler.worlds(self.zone, self.cells, self.band.pf)

    def life(self, pf: Array) -> Array:
        problem = self.sampler.problem
        return lives.first_passage(self.times, lives.judged(problem, self.times, pf), problem.target_pf or 1)


@dataclass(frozen=True, eq=False)
class State:
    """A life that reaches the design life is infinite."""

    episodes: Sequence[_Episode]
    zones: int

    @cached_property
    def life(self) -> Interval:
        each = [own.life(np.array([own.band.pf, own.band.high, own.band.low])) for own in self.episodes]
        return Interval.least(Interval(*own.tolist()) for own in each)

    @cached_property
    def own_lives(self) -> Array:
        """In each world."""
        return np.asarray(np.min([np.full(WORLDS, math.inf), *(own.life(own.worlds) for own in self.episodes)], axis=0))

    def failing(self, curve: str, in_worlds: bool) -> Iterator[tuple[Array, Array]]:
        """Years, and the share of the stretch that passes this curve in each."""
        for own in (own for own in self.episodes if own.curve == curve):
            yield own.times[1:], np.diff(own.worlds if in_worlds else own.band.pf) / self.zones


class Holding:
    """Remembers every state, since a search asks for the same ones again and again."""

    def __init__(self, survey: Survey) -> None:
        self.survey, self.layout = survey, survey.layout
        self.today, self.design_life = (
            survey.case.assessment.record.today or 0.0,
            survey.case.keys.criteria.design_life_years,
        )
        self._years = lives.years_of(self.design_life, self.design_life)
        self._curves: dict[tuple[int, Works], list[tuple[str, StretchSampler, float, float]]] = {}
        self._states: dict[tuple[int, Works], State] = {}

    @property
    def known(self) -> int:
        return len(self._states)

    def _repaired(self, part: LoadedCase, works: Works) -> LoadedCase:
        repairs = [*(part.document.at("repairs") or []), *(step.as_repair(year) for year, step in works)]
        try:
            found = load_part(part.document.changed("repairs", repairs, "a strategy")) if works else part
        except CaseError as error:
            told = f"With the repairs of a strategy: {error.mistakes[0].message}"
            raise CaseError([self.survey.case.document.mistake("strategies", told)]) from None
        share_factors([part, found])
        return found

    def _episodes(self, part: int, works: Works) -> list[tuple[str, StretchSampler, float, float]]:
        """Each curve with a criterion, from each new cover to the next."""
        if (part, works) not in self._curves:
            case, found = self._repaired(self.layout.parts[part], works), []
            checks = case.assessment.checks
            for check in (check for check in checks if check.is_judged):
                later = [(own.renews.year, own) for own in checks if own.renews and own.renews.curve == check.name]
                for (start, own), end in zip(
                    [(0.0, check), *later], [*(year for year, _ in later), math.inf], strict=True
                ):
                    if end > self.today and start < self.design_life:
                        found.append((check.name, self.survey.sampler(case, own), start, min(end, self.design_life)))
            self._curves[part, works] = found
        return self._curves[part, works]

    def state(self, stretch: int, works: Works) -> State:
        key, zones = (self.survey.twin(stretch), works), len(self.layout.zones)
        if key not in self._states:
            episodes = [
                _Episode(
                    name,
                    sampler,
                    zone,
                    self.layout.cells(stretch),
                    start,
                    np.unique(self._years.clip(max(start, self.today), end)),
                )
                for name, sampler, start, end in self._episodes(int(self.layout.part_of[stretch]), works)
                for zone in range(zones)
            ]
            self._states[key] = State(episodes, zones)
        return self._states[key]

    def holds(self, stretch: int, works: Works) -> bool:
        """Beyond the doubt of sampling."""
        return self.state(stretch, works).life.low >= self.design_life

    def due(self, stretch: int, works: Works) -> float:
        """The last whole year, or today, in which it still holds; infinite if it does to the end."""
        life = self.state(stretch, works).life.low
        return max(float(math.floor(life)), self.today) if life < self.design_life else math.inf
