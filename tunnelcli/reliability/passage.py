"""The first time at which a margin is below zero, for every sample at once.

A margin that is not a number ends the search as a failure would, and the time comes back as NaN.
"""

from collections.abc import Callable

import numpy as np

from tunnelcli.arrays import Array
from tunnelcli.errors import AnalysisError
from tunnelcli.reliability.variables import Sample

Margin = Callable[[Sample, Array], Array]
# A value that the margin is sure to stay at or above between two times.
Floor = Callable[[Sample, Array, Array], Array]

_PRECISION = 2e-5
_MOST_STEPS = 20_000


def _slack(time: Array) -> Array:
    return _PRECISION * time + 1e-10


def _settle(margin: Margin, x: Sample, safe: Array, failed: Array, last: Array) -> Array:
    """Prefer a round time inside the bracket, so that a step at `t >= 10` counts at year 10."""
    rounded = np.round(failed, 2)
    near = np.flatnonzero((rounded > safe) & (rounded < failed))
    if near.size:
        near = near[margin(x.take(near), rounded[near]) < 0]
        failed[near] = rounded[near]
    return np.where(np.isnan(last), np.nan, failed)


def crossing_time(margin: Margin, x: Sample, horizon: float, first: Array, last: Array) -> Array:
    """Where a margin that is `first` ≥ 0 at time 0 and `last` < 0 at the horizon crosses zero.

    False position with the Illinois weighting; every third step bisects if the bracket has stalled.
    """
    safe, failed, final = np.zeros(x.size), np.empty(x.size), np.empty(x.size)
    part, places = x, np.arange(x.size)
    a, b, ga, gb = np.zeros(x.size), np.full(x.size, float(horizon)), first, last
    was_safe, width = np.zeros(x.size, bool), b
    for step in range(200):
        share = ga / (ga - gb)
        bisect = ~((share >= 0) & (share <= 1))
        if step % 3 == 2:
            bisect |= b - a > width / 2
            width = b - a
        edge = np.minimum(_slack(b), b - a) / 2
        t = np.clip(a + np.where(bisect, 0.5, share) * (b - a), a + edge, b - edge)
        g = margin(part, t)
        is_safe = g >= 0
        damping = np.where(is_safe == was_safe, 0.5, 1.0)
        a, ga = np.where(is_safe, t, a), np.where(is_safe, g, ga * damping)
        b, gb = np.where(is_safe, b, t), np.where(is_safe, gb * damping, g)
        was_safe = is_safe
        going = b - a > _slack(b)
        left = np.count_nonzero(going)
        if left <= places.size // 2:
            safe[places], failed[places], final[places] = a, b, gb
            if not left:
                break
            part = part.take(going)
            places, was_safe = places[going], was_safe[going]
            a, b, ga, gb, width = a[going], b[going], ga[going], gb[going], width[going]
    return _settle(margin, x, safe, failed, final)


def first_dip_time(margin: Margin, floor: Floor, x: Sample, horizon: float) -> Array:
    """The first failure of a margin that may fall and recover; infinite if there is none by the horizon.

    Time advances only over spans that `floor` proves safe, so no dip is stepped over, however brief,
    down to the precision of the search.
    """
    safe, failed, final = np.zeros(x.size), np.full(x.size, np.inf), np.zeros(x.size)
    part, places = x, np.arange(x.size)
    start, span = np.zeros(x.size), np.full(x.size, float(horizon))
    for _ in range(_MOST_STEPS):
        end = np.minimum(start + span, horizon)
        proven = floor(part, start, end) >= 0
        finest = np.flatnonzero(~proven & (end - start <= _slack(end)))
        going = np.ones(places.size, bool)
        if finest.size:
            g = margin(part.take(finest), end[finest])
            proven[finest[g >= 0]] = True
            hit = finest[~(g >= 0)]
            safe[places[hit]], failed[places[hit]], final[places[hit]] = start[hit], end[hit], g[~(g >= 0)]
            going[hit] = False
        span = (end - start) * np.where(proven, 1.5, 0.3)
        start = np.where(proven, end, start)
        going &= start < horizon
        if not going.any():
            return _settle(margin, x, safe, failed, final)
        if not going.all():
            part, places, start, span = part.take(going), places[going], start[going], span[going]
    raise AnalysisError(
        "A margin swings too often in time to follow. Shorten analysis.horizon_years, "
        "or replace the fast cycle by its worst value."
    )
