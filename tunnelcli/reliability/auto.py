"""The default method: sample until every number that will be read is as precise as asked.

A widened lattice comes first, for all curves at once; what is too rare for it goes to `rare`.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tunnelcli.reliability.model.estimate import Band, Estimate
from tunnelcli.reliability.model.limit_state import Timed
from tunnelcli.reliability.model.precision import admit_shortfall, worst_shortfall
from tunnelcli.reliability.model.problem import Problem, Settings
from tunnelcli.reliability.rare.ends import blind_reach, with_rare_ends
from tunnelcli.reliability.sampling.lattice import Lattice
from tunnelcli.reliability.sampling.tally import Tally

_FIRST = 2**16
_LATTICE_REACH = 2**18
_LIFE_SHARE = 0.005
_EARLY, _COMMON = (2**13, 2**16), 100


def _sharper(rare: Estimate, plain: Estimate) -> Estimate:
    """At each time, the estimate with the narrower interval."""
    use = plain.band.half_width() < rare.band.half_width()
    use |= plain.band.low > rare.band.high
    pf = np.maximum.accumulate(np.where(use, plain.band.pf, rare.band.pf))
    low = np.where(use, plain.band.low, rare.band.low)
    high = np.maximum(np.where(use, plain.band.high, rare.band.high), pf)
    return plain if use.all() else replace(rare, band=Band(pf, low, high))


def _worth_doubling(tally: Tally, reach: int, settings: Settings) -> bool:
    problem, band = tally.problem, tally.band()
    worst = worst_shortfall(problem, band, settings)
    if worst > 1:
        return tally.samples * max(worst**1.6, 2) <= reach
    if problem.target_pf is None or 2 * tally.samples > reach:
        return False
    if problem.critical is not None and band.low[problem.critical] <= problem.target_pf < band.high[problem.critical]:
        return True  # the verdict hangs on it
    # On a flat curve ±0.02 in β is years of life, so a closed form, being cheap, is sampled further.
    if isinstance(problem.state, Timed):
        life = Estimate(problem.times, band, "qmc", tally.samples).life(problem.target_pf)
        return math.isfinite(life.high) and life.high - life.low > _LIFE_SHARE * problem.horizon
    return False


def _is_plain(tally: Tally, settings: Settings) -> bool:
    """Whether failure is so common, and β so far inside its tolerance and from its target, that luck can't matter."""
    band, target = tally.band(), tally.problem.target_pf
    is_common = min(band.pf[0], 1 - band.pf[0]) * tally.samples > _COMMON
    is_clear = target is None or not band.low[0] / 1.2 < target < 1.2 * band.high[0]
    return bool(is_common and is_clear and worst_shortfall(tally.problem, band, settings) < 0.7)


def _finished(lattice: Lattice, tally: Tally, settings: Settings) -> Estimate:
    problem = tally.problem
    estimate = with_rare_ends(problem, tally.estimate(), settings)
    # What is left is a tight tolerance at a common Pf, or a region that only plain sampling meets.
    while (worst := worst_shortfall(problem, estimate.band, settings)) > 1:
        limit = settings.budget if np.isfinite(worst) else min(blind_reach(problem), settings.budget)
        rare = estimate.evaluations - tally.samples
        samples = min(2 * tally.samples, limit - rare)
        if samples < 1.2 * tally.samples:
            break
        lattice.extend([tally], samples)
        sharper = _sharper(estimate, tally.estimate()) if rare else tally.estimate()
        estimate = replace(sharper, evaluations=tally.samples + rare)
    return admit_shortfall(problem, estimate, settings)


def auto(problems: Sequence[Problem], settings: Settings) -> list[Estimate]:
    lattice = Lattice(problems, settings, widened=True)
    reach = min(_LATTICE_REACH if lattice.space.size <= 32 else _FIRST, settings.budget)
    going = lattice.tallies
    if any(problem.state.is_costly for problem in problems):
        # A failure time that must be searched for costs a dozen margins.
        first = _FIRST // 2
    elif any(problem.state.varies for problem in problems):
        first = _FIRST
    else:
        # A margin without time costs one evaluation, so it can afford not to stop on a lucky variance.
        first = reach
        for samples in (own for own in _EARLY if own < reach):
            lattice.extend(going, samples)
            if not (going := [tally for tally in going if not _is_plain(tally, settings)]):
                break
    samples = min(first, settings.budget)
    while going:
        lattice.extend(going, samples)
        going, samples = [tally for tally in going if _worth_doubling(tally, reach, settings)], 2 * samples
    return [_finished(lattice, tally, settings) for tally in lattice.tallies]
