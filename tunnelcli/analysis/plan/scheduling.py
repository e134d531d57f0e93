"""From a strategy to the works of every stretch."""

import math
from collections.abc import Mapping

from tunnelcli.analysis.plan.holding import Holding
from tunnelcli.analysis.plan.works import Schedule, Step, Works, dated, in_order

_MOST_REPEATS = 20


def _while_needed(holding: Holding, stretch: int, works: Works, step: Step) -> Works:
    """Repeats of a repair that falls due end at a dated new cover, if the stretch then holds without them."""
    for renewed in (year for year, other in works if other is not step and other.renews and step.interval):
        fewer = tuple((year, other) for year, other in works if other is not step or year < renewed)
        if fewer != works and holding.holds(stretch, fewer):
            return fewer
    return works


def from_year(holding: Holding, stretch: int, fixed: Works, step: Step, first: float) -> Works:
    """With a repair in this year, and again after its own interval or, with none, whenever it falls due."""
    years = [first]
    for _ in range(0 if step.interval else _MOST_REPEATS):
        due = holding.due(stretch, in_order(fixed, *map(step.dates, years)))
        if due + 1 in years and due not in years:
            # Each state is sampled afresh, which can leave a repair that was just in time just too late.
            years = [*years[: years.index(due + 1)], due]
        elif years[-1] < due < math.inf:
            years.append(due)
        else:
            break
    return _while_needed(holding, stretch, in_order(fixed, *map(step.dates, years)), step)


def when_due(holding: Holding, stretch: int, fixed: Works, step: Step) -> Works:
    """As late as still holds the criteria. A new cover can wait until they are reached, but a coating only slows.

    Where no year would do, a new cover is made when they are reached, and a coating today, when it does most.
    """
    late = holding.due(stretch, fixed)
    if stretch not in step.stretches or late == math.inf:
        return fixed

    def tried(year: float) -> Works:
        return from_year(holding, stretch, fixed, step, max(year, holding.today))

    if holding.holds(stretch, tried(late)):
        return tried(late)
    if not holding.holds(stretch, tried(holding.today)):
        return tried(late if step.renews else holding.today)
    early = float(math.floor(holding.today))
    while late - early > 1:
        middle = (early + late) // 2
        early, late = (middle, late) if holding.holds(stretch, tried(middle)) else (early, middle)
    return tried(early)


def scheduled(holding: Holding, years: Mapping[Step, float], due: Step | None) -> Schedule:
    """For dated repairs in these years, and any that falls due."""
    fixed = [dated(years, stretch) for stretch in range(holding.layout.part_of.size)]
    return fixed if due is None else [when_due(holding, stretch, own, due) for stretch, own in enumerate(fixed)]
