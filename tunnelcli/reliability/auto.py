"""The default method: sample until every number that will be read is as precise as asked.

Lattice sampling comes first, for all curves at once. An end of a curve that is too rare for it goes
to importance sampling, and to subset simulation if the weights prove unreliable. The methods check
one another: a sampler can miss a failure region but not invent one, so the higher Pf is believed.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tunnelcli.arrays import Array, Indices
from tunnelcli.reliability import importance, normal, subset
from tunnelcli.reliability.estimate import Band, Caveat, Estimate, Failures
from tunnelcli.reliability.limit_state import Timed
from tunnelcli.reliability.problem import Problem, Settings
from tunnelcli.reliability.sampling import Lattice
from tunnelcli.reliability.tail import Tail
from tunnelcli.reliability.tally import Tally
from tunnelcli.reliability.threads import in_order

HIGHEST_BETA = 6.0
_FIRST = 2**16
_LATTICE_REACH = 2**18
_LIFE_SHARE = 0.005
_IMPORTANCE_REACH = 2**18
_RARE = 0.02
_SUBSET_LEVEL = 20_000
_STREAM = 5


def _blind_reach(problem: Problem) -> int:
    """How long to go on with no sign of success; a failure time costs many evaluations of a margin."""
    return 2**19 if problem.state.varies else 2**22


def _tolerances(problem: Problem, pf: Array, settings: Settings) -> Array:
    """The half-width in β that each time needs; infinite for a time that won't be read."""
    tolerances = np.full(pf.size, np.inf)
    tolerances[problem.printed] = max(settings.curve_tolerance, settings.tolerance)
    if problem.critical is not None:
        tolerances[problem.critical] = settings.tolerance
    if problem.target_pf is not None:
        passed = pf > problem.target_pf
        tolerances[passed.argmax() if passed.any() else -1] = settings.tolerance
    return tolerances


def _shortfalls(problem: Problem, band: Band, settings: Settings) -> tuple[Indices, Array]:
    """The times whose interval is too wide, and by what factor."""
    tolerances = _tolerances(problem, band.pf, settings)
    read = np.flatnonzero(np.isfinite(tolerances))
    part = band[read]
    factors = part.half_width() / tolerances[read]
    negligible = float(normal.cdf(-HIGHEST_BETA))
    target = problem.target_pf or 1.0
    factors[(part.high < min(negligible, target)) | (part.low > 1 - negligible)] = 0
    # A horizon that is neither printed nor judged only has to be shown clear of the target.
    if read.size and read[-1] == band.pf.size - 1 and read[-1] not in problem.asked and part.high[-1] < target:
        factors[-1] = 0
    return read[factors > 1], factors[factors > 1]


@dataclass(frozen=True)
class _Splice:
    """A lattice's curve, with one end to be replaced by a rare-event estimate."""

    tail: Tail
    base: Band
    settings: Settings

    @property
    def own(self) -> Band:
        return (self.base.mirrored() if self.tail.mirrored else self.base)[: self.tail.length]

    def joined(self, end: Band) -> Band:
        rest = (self.base.mirrored() if self.tail.mirrored else self.base)[self.tail.length :]
        high = np.where(end.pf > 0, end.high, np.minimum(end.high, self.own.high))
        later = np.maximum(rest.pf, end.pf[-1])
        parts = (end.pf, later), (end.low, np.maximum(rest.low, end.low[-1])), (high, np.maximum(rest.high, later))
        band = Band(*map(np.concatenate, parts))
        return band.mirrored() if self.tail.mirrored else band

    def shortfall(self, end: Band) -> float:
        """How many times too wide the worst interval in this end is."""
        places, factors = _shortfalls(self.tail.problem, self.joined(end), self.settings)
        places = self.base.pf.size - 1 - places if self.tail.mirrored else places
        return float(factors[places < self.tail.length].max(initial=0))

    def misses(self, end: Band, other: Band) -> bool:
        """Whether `end` is lower than `other` by well more than their errors allow."""
        places = np.append(self.tail.asked, self.tail.length - 1)
        low, pf = other.low[places], np.maximum(other.pf[places], 1e-300)
        # A lucky failure or two is no evidence.
        floor = np.where(low > 0.35 * pf, low * (low / pf) ** 0.5, 0)
        return bool(((end.high[places] < floor) & (floor > normal.cdf(-HIGHEST_BETA))).any())


@dataclass(frozen=True)
class _End:
    band: Band
    method: str
    evaluations: int
    failures: Failures | None


def _repeat_subset(splice: _Splice, budget: int) -> _End:
    """Independent runs, averaged, until they are precise enough or show that they never will be."""
    tail, settings = splice.tail, splice.settings

    def one(index: int) -> tuple[subset.Run, Failures | None]:
        run = subset.run(tail, _SUBSET_LEVEL, settings.generator(_STREAM, index))
        return replace(run, levels=[]), run.failures(tail) if index == 0 else None

    done: list[tuple[subset.Run, Failures | None]] = []
    while True:
        done += in_order(one, range(len(done), len(done) + 2), settings.threads)
        runs = [run for run, _ in done]
        pf, variance = np.mean([r.pf for r in runs], axis=0), np.mean([r.variance for r in runs], axis=0)
        band = Band.from_variance(pf, variance / len(runs), max(r.unseen for r in runs))
        spent, shortfall = sum(r.evaluations for r in runs), splice.shortfall(band)
        settings.progress(spent, budget)
        if shortfall <= 1 or spent * shortfall**2 > 4 * budget or spent >= budget:
            return _End(band, "subset", spent, done[0][1])


def _rare_end(splice: _Splice, budget: int) -> _End | None:
    """The best rare-event estimate of one end; None if it conflicts with the lattice's."""
    sampler = importance.Sampler(splice.tail, splice.settings)

    first = importance.BATCH * (1 if splice.tail.problem.state.glances else 2)

    def settle(reach: int) -> bool:
        while True:
            sampler.extend(min(max(2 * sampler.samples, first), max(reach, importance.BATCH)))
            band = sampler.band()
            shortfall = splice.shortfall(band)
            if shortfall <= 1 and not sampler.unsound():
                return True
            hopeless = math.isfinite(shortfall) and sampler.samples * shortfall**2 > 2 * reach
            if sampler.samples >= reach or hopeless or not sampler.found:
                return False

    settled = settle(min(_IMPORTANCE_REACH, budget))
    band, spent = sampler.band(), 0
    suspect = splice.misses(band, sampler.pilot.band()) or splice.misses(band, splice.own)
    if (suspect or not settled) and sampler.found and sampler.evaluations + 20 * _SUBSET_LEVEL < budget:
        end = _repeat_subset(splice, budget - sampler.evaluations)
        spent = end.evaluations
        sound = not splice.misses(end.band, band) and not splice.misses(end.band, splice.own)
        if sound and (splice.shortfall(end.band) <= 1 or splice.misses(band, end.band)):
            return replace(end, evaluations=spent + sampler.evaluations)
        if not settled:
            settle(min(budget - spent, _blind_reach(splice.tail.problem)))
    if splice.misses(sampler.band(), splice.own):
        return None
    return _End(sampler.band(), "importance", spent + sampler.evaluations, sampler.failures)


def _with_rare_ends(problem: Problem, estimate: Estimate, settings: Settings) -> Estimate:
    for mirrored in (False, True):
        places, _ = _shortfalls(problem, estimate.band, settings)
        pf = estimate.band.mirrored().pf if mirrored else estimate.band.pf
        places = pf.size - 1 - places if mirrored else places
        places = places[pf[places] < _RARE]
        budget = settings.budget - estimate.evaluations
        if not places.size or budget < _FIRST:
            continue
        length = int(places.max()) + 1
        if places.max() not in Tail(problem, pf.size, mirrored).asked:
            # The life lies in this end, which must then reach to where the lattice can place it.
            length = max(length, int(np.searchsorted(pf, min(1500 / estimate.evaluations, _RARE))))
        splice = _Splice(Tail(problem, length, mirrored), estimate.band, settings)
        end = _rare_end(splice, budget)
        if end is not None:
            failures = estimate.failures
            if not mirrored and (length == pf.size or (problem.target_pf or 1) < end.band.pf[-1]):
                failures = end.failures
            method = (
                end.method if length == pf.size else "+".join(dict.fromkeys([*estimate.method.split("+"), end.method]))
            )
            spent = estimate.evaluations + end.evaluations
            estimate = Estimate(problem.times, splice.joined(end.band), method, spent, failures)
    return estimate


def worst_shortfall(problem: Problem, band: Band, settings: Settings) -> float:
    return float(_shortfalls(problem, band, settings)[1].max(initial=0))


def admit_shortfall(problem: Problem, estimate: Estimate, settings: Settings) -> Estimate:
    places, factors = _shortfalls(problem, estimate.band, settings)
    if not places.size:
        return estimate
    worst = places[[factors.argmax()]]
    width = estimate.band[worst].half_width()[0]
    known = f"is known to ±{width:.3f}" if np.isfinite(width) else "has only a bound"
    message = (
        f"{problem.name}: sampling stopped at {estimate.evaluations:,} evaluations, where β at year "
        f"{problem.times[worst[0]]:.4g} {known}. The interval shown is the one reached; "
        f"analysis.max_evaluations is {settings.budget:,}."
    )
    return replace(estimate, caveats=(Caveat("tolerance-not-met", message),))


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
    estimate = _with_rare_ends(problem, tally.estimate(), settings)
    # What is left is a tight tolerance at a common Pf, or a region that only plain sampling meets.
    while (worst := worst_shortfall(problem, estimate.band, settings)) > 1:
        limit = settings.budget if np.isfinite(worst) else min(_blind_reach(problem), settings.budget)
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
    first //= 2 if any(problem.state.glances for problem in problems) else 1
    going, samples = lattice.tallies, min(first, settings.budget)
    while going:
        lattice.extend(going, samples)
        going, samples = [tally for tally in going if _worth_doubling(tally, reach, settings)], 2 * samples
    return [_finished(lattice, tally, settings) for tally in lattice.tallies]


def _sharper(rare: Estimate, plain: Estimate) -> Estimate:
    """At each time, the estimate with the narrower interval."""
    use = plain.band.half_width() < rare.band.half_width()
    use |= plain.band.low > rare.band.high
    pf = np.maximum.accumulate(np.where(use, plain.band.pf, rare.band.pf))
    low = np.where(use, plain.band.low, rare.band.low)
    high = np.maximum(np.where(use, plain.band.high, rare.band.high), pf)
    return plain if use.all() else replace(rare, band=Band(pf, low, high))
