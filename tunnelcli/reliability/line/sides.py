"""Ways for a cell to be odd that its level can't show: a wider scatter, or an input that few of the readings feel.

Under a leak, say, rust starts as it does elsewhere and then runs faster.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from tunnelcli.arrays import Array
from tunnelcli.reliability.line.measures import Measure

# Times the line's scatter; and how far across, in standard deviations of one place.
_WIDER, _ACROSS = (1.6, 2.3, 3.3), np.array([-4.5, -3, -2, -1, 1, 2, 3, 4.5])
# The odds of each way, against an odd level alone.
_WIDER_ODDS, _ACROSS_ODDS, _ACROSS_WIDTH = 0.25, 1.0, 2.5
# A direction counts if it has this share of a measure's pull.
_FELT = 0.12
_LONGEST_UNIT = 2.0


def _across(measures: Iterable[Measure], directions: Sequence[Array]) -> Array | None:
    """The direction that they feel most, besides these."""
    pulls, taken = (
        np.hstack([(own := measure.pulls()) / np.linalg.norm(own) for measure in measures]),
        np.array(directions),
    )
    found, sizes, _ = np.linalg.svd(pulls - taken.T @ (taken @ pulls))
    return found[:, 0] if sizes[0] > _FELT else None


def sides_of(
    measures: Sequence[Measure], directions: Sequence[Array], unit: float, scale_row: int | None
) -> tuple[Array, list[float]]:
    """Offsets as (row, side), of which the first is none, and the odds of the others."""
    population = measures[0].pooled.population
    offsets, odds = [np.zeros(population.size)], list[float]()
    if scale_row is not None:
        offsets += [np.eye(population.size)[scale_row] * np.log(times) / population.uncertainty for times in _WIDER]
        odds += [_WIDER_ODDS / len(_WIDER)] * len(_WIDER)
    if (across := _across(measures, directions)) is not None:
        shares = np.exp(-((_ACROSS / _ACROSS_WIDTH) ** 2) / 2) * np.gradient(_ACROSS)
        offsets += [*np.outer(min(unit, _LONGEST_UNIT) * _ACROSS, across)]
        odds += (_ACROSS_ODDS * shares / shares.sum()).tolist()
    return np.array(offsets).T, odds
