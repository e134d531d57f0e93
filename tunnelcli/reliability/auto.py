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
    # A margin without time costs one evaluation, so it can afford not to stop on a lucky variance.
    # One whose failure time must be searched for costs a dozen, and starts smaller.
    first = _FIRST if any(problem.state.varies for problem in problems) else reach
    if any(problem.state.is_costly for problem in problems):
        first = min(first, _FIRST) // 2
    going, samples = lattice.tallies, min(first, settings.budget)
    while going:
        lattice.extend(going, samples)
        going, samples = [tally for tally in going if _worth_doubling(tally, reach, settings)], 2 * samples
    return [_finished(lattice, tally, settings) for tally in lattice.tallies]
