"""Pf(t) after updating: of a place in the structure as now known, and of each structure that it may be."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from tunnelcli.arrays import Array, Indices
from tunnelcli.reliability.model.estimate import Band, Estimate
from tunnelcli.reliability.model.precision import admit_shortfall, worst_shortfall
from tunnelcli.reliability.model.problem import Problem, Settings
from tunnelcli.reliability.model.variables import Correlations, Sample, Space, Variable
from tunnelcli.reliability.sampling import points
from tunnelcli.reliability.sampling.lattice import SHIFTS, Lattice
from tunnelcli.reliability.sampling.tally import Block, Tally
from tunnelcli.reliability.sampling.threads import in_order
from tunnelcli.reliability.updating.model import linked, shares
from tunnelcli.reliability.updating.posterior import Posterior

UPDATED = "qmc-updated"
_FIRST, _MOST = 2**18, 2**21
_STREAM = 10


class _Learnt:
    """Moves the rows of a sample that the posterior knows of; any other row keeps its prior."""

    def __init__(self, variables: Iterable[Variable], correlations: Correlations, posterior: Posterior) -> None:
        self.space, self.posterior = Space(linked(variables, correlations), correlations), posterior
        self.known = [row for row, v in enumerate(self.space.variables) if v.name in posterior.names]
        self.theta_rows = [posterior.names.index(self.space.variables[row].name) for row in self.known]
        self.share = shares(self.space)

    def move(self, u: Array, theta: Array) -> None:
        share = self.share[self.known]
        u[self.known] = np.sqrt(share) * theta[self.theta_rows] + np.sqrt(1 - share) * u[self.known]


class UpdatedLattice(Lattice):
    """Each shift has its own part of the posterior sample, so the interval counts that sample's error too."""

    def __init__(self, problems: Sequence[Problem], settings: Settings, posterior: Posterior) -> None:
        variables = (variable for problem in problems for variable in problem.space.variables)
        self._learnt, self._posterior = _Learnt(variables, problems[0].correlations, posterior), posterior
        super().__init__(problems, settings, widened=True, space=self._learnt.space)
        for tally in self.tallies:
            tally.heaviest *= float(posterior.weights.max())

    def _weighted(self, u: Array, groups: Indices, begin: int) -> Array | None:
        weights, each = super()._weighted(u, groups, begin), self._posterior.weights.size // SHIFTS
        # Each lap through the structures starts elsewhere, or one structure would meet only one slice of the lattice.
        laps, places = np.divmod(begin + np.arange(u.shape[1] // groups.size), each)
        drawn = (groups[:, None] + SHIFTS * ((places + 389 * laps) % each)).ravel()
        self._learnt.move(u, self._posterior.theta[:, drawn])
        return np.asarray(self._posterior.weights[drawn] * (1.0 if weights is None else weights))


def updated(problems: Sequence[Problem], posterior: Posterior, settings: Settings) -> list[Estimate]:
    """Sampled until β at each life and at the design life is within the tolerance; other times get what that gives."""
    lattice, reach = UpdatedLattice(problems, settings, posterior), min(_MOST, settings.budget)
    going, samples = lattice.tallies, min(max(_FIRST, posterior.weights.size), reach)
    while going and samples <= reach:
        lattice.extend(going, samples)
        going = [tally for tally in going if tally.problem.target_pf and _unsettled(tally, settings)]
        samples *= 2
    usual = updated_survey(lattice.space.variables, problems[0].correlations, 2**13, posterior, settings).z
    estimates = []
    for tally in lattice.tallies:
        estimate = tally.estimate()
        failures = estimate.failures and replace(estimate.failures, usual=(usual.mean(axis=1), usual.std(axis=1)))
        estimates.append(replace(estimate, method=UPDATED, failures=failures))
    return [
        admit_shortfall(tally.problem.unprinted(), estimate, settings) if tally in going else estimate
        for tally, estimate in zip(lattice.tallies, estimates, strict=True)
    ]


def _unsettled(tally: Tally, settings: Settings) -> bool:
    problem, band = tally.problem, tally.band()
    # A curve that is clear of its target all the way to the horizon needs no finer number.
    return band.high[-1] > (problem.target_pf or 0) / 2 and worst_shortfall(problem.unprinted(), band, settings) > 1


def structures(problems: Sequence[Problem], posterior: Posterior, settings: Settings) -> list[list[Estimate]]:
    """For each of many structures drawn from the posterior, its own curves over its places."""
    learnt = _Learnt((v for problem in problems for v in problem.space.variables), problems[0].correlations, posterior)
    space, share, rng = learnt.space, learnt.share, settings.generator(_STREAM)
    rarest = min(problem.target_pf or 1 for problem in problems)
    count, places = (256, 2**12) if rarest > 0.02 else (192, 2**14) if rarest > 1e-3 else (96, 2**16)
    if (share == 1).all():
        count, places = 1024, 1
    theta = rng.standard_normal((space.size, count))
    theta[learnt.known] = posterior.resampled(count)[learnt.theta_rows]
    shifts = points.random_shifts(rng, space.size, count)
    lattice = Lattice(problems, settings, widened=places > 1, space=space)
    tallies, together = [Tally(problem, space, count) for problem in problems], max(2**15 // places, 1)

    def work(start: int) -> list[Block]:
        groups = slice(start, min(start + together, count))
        u = points.lattice_points(shifts[:, groups], space.size, 0, places)
        weights = lattice.widen(u)
        x = space.sample(np.sqrt(share) * np.repeat(theta[:, groups], places, axis=1) + np.sqrt(1 - share) * u)
        return [tally.count(x, weights, groups) for tally in tallies]

    for blocks in in_order(work, range(0, count, together), settings.threads):
        for tally, block in zip(tallies, blocks, strict=True):
            tally.add(block)
    curves = [np.cumsum(tally.sums, axis=1)[:, :-1] / tally.sums.sum(axis=1, keepdims=True) for tally in tallies]
    return [
        [
            Estimate(problem.times, Band(pf[k], pf[k], pf[k]), "qmc", places)
            for problem, pf in zip(problems, curves, strict=True)
        ]
        for k in range(count)
    ]


def updated_survey(
    variables: Iterable[Variable], correlations: Correlations, size: int, posterior: Posterior, settings: Settings
) -> Sample:
    """Equally likely places in the structure as now known."""
    learnt = _Learnt(variables, correlations, posterior)
    rng = settings.generator(_STREAM)
    u = points.lattice_points(points.random_shifts(rng, learnt.space.size, 1), learnt.space.size, 0, size)
    learnt.move(u, posterior.resampled(size)[:, rng.permutation(size)])
    return learnt.space.sample(u)
