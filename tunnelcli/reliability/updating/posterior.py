"""The posterior of θ, by tempered sequential Monte Carlo, and then a weighted sample that reaches its tails."""

import math
from dataclasses import dataclass

import numpy as np

from tunnelcli.arrays import Array, Indices
from tunnelcli.errors import AnalysisError
from tunnelcli.reliability.model import normal
from tunnelcli.reliability.sampling import points
from tunnelcli.reliability.sampling.lattice import SHIFTS
from tunnelcli.reliability.updating.model import Model, shares

_MOVES, _MOST_STAGES = 4, 80
# The final sample is drawn from the fitted normal law at these widths, in these shares.
_WIDTHS, _WIDTH_SHARES = np.array([1.1, 2.2]), np.array([0.7, 0.3])
_ENOUGH = 400
_SURPRISE = 3.7
_STREAM = 9


@dataclass(frozen=True)
class Posterior:
    """Weighted structures, with a row of `theta` for each name. The weights have a mean of 1."""

    names: tuple[str, ...]
    theta: Array
    weights: Array
    effective_size: float
    # The evidence that the model can't explain, and whether the inputs had to move implausibly far.
    misfits: tuple[str, ...] = ()
    is_surprising: bool = False

    def resampled(self, count: int) -> Array:
        return self.theta[:, _systematic(self.weights, count, 0.5)]


def _systematic(weights: Array, count: int, offset: float) -> Indices:
    running = np.cumsum(weights)
    return np.searchsorted(running[:-1], (np.arange(count, dtype=float) + offset) / count * float(running[-1]))


def _effective(weights: Array) -> float:
    return float(weights.sum() ** 2 / max((weights**2).sum(), 1e-300))


def _next_step(log_likelihood: Array, left: float) -> float:
    """As much of the likelihood as leaves half of the possible structures effective."""
    possible = log_likelihood[np.isfinite(log_likelihood)] - log_likelihood.max()
    step = left
    while _effective(np.exp(step * possible)) < possible.size / 2:
        step *= 0.8
    return step


class _Particles:
    def __init__(self, model: Model, count: int, rng: np.random.Generator) -> None:
        self.model, self.rng, self.spread = model, rng, 0.8
        self.theta = rng.standard_normal((model.space.size, count))
        self.log_likelihood = model.log_likelihood(self.theta)
        if np.count_nonzero(np.isfinite(self.log_likelihood)) < 2 * model.space.size + 2:
            raise AnalysisError(
                "The case gives the inspections almost no chance. Check their ages and units, and the inputs."
            )

    def normal_fit(self) -> tuple[Array, Array]:
        """The mean, and a square root of the covariance."""
        covariance = np.atleast_2d(np.cov(self.theta))
        return self.theta.mean(axis=1, keepdims=True), np.linalg.cholesky(
            covariance + 1e-12 * np.eye(len(covariance))
        ).astype(float)

    def reweigh(self, step: float) -> None:
        kept = _systematic(
            np.exp(step * (self.log_likelihood - self.log_likelihood.max())), self.theta.shape[1], self.rng.random()
        )
        self.theta, self.log_likelihood = self.theta[:, kept], self.log_likelihood[kept]

    def move(self, heat: float) -> None:
        """One Metropolis step, by a proposal that would leave the fitted normal law unchanged."""
        mean, root = self.normal_fit()
        white = np.linalg.solve(root, self.theta - mean)
        proposed_white = math.sqrt(1 - self.spread**2) * white + self.spread * self.rng.standard_normal(white.shape)
        proposed = mean + root @ proposed_white
        likelihood = self.model.log_likelihood(proposed)
        odds = (
            heat * (likelihood - self.log_likelihood)
            + (self.theta**2 - proposed**2 + proposed_white**2 - white**2).sum(axis=0) / 2
        )
        accepted = -self.rng.exponential(size=odds.size) < odds
        self.theta, self.log_likelihood = (
            np.where(accepted, proposed, self.theta),
            np.where(accepted, likelihood, self.log_likelihood),
        )
        self.spread = min(self.spread * math.exp(1.5 * (accepted.mean() - 0.35)), 1.0)

    def weighted_sample(self, count: int) -> tuple[Array, Array]:
        mean, root = self.normal_fit()
        # An independent lattice for each of the engine's shifts, dealt out in turn, in a shuffled order.
        size, each = len(mean) + 1, count // SHIFTS
        lattices = points.lattice_points(points.random_shifts(self.rng, size, SHIFTS), size, 0, each)
        drawn = lattices.reshape(size, SHIFTS, each)[:, :, self.rng.permutation(each)].swapaxes(1, 2).reshape(size, -1)
        white = drawn[:-1] * _WIDTHS[(drawn[-1] > normal.quantile(_WIDTH_SHARES[0])).astype(int)]
        theta, radius = mean + root @ white, (white**2).sum(axis=0)
        parts = (np.log(_WIDTH_SHARES) - len(mean) * np.log(_WIDTHS))[:, None] - radius / (2 * _WIDTHS[:, None] ** 2)
        log_ratio, weights = -(theta**2).sum(axis=0) / 2 - np.logaddexp(*parts), np.empty(count)
        # Each shift has its own places too, so the error of the likelihood averages out and shows in the interval.
        for shift in range(SHIFTS):
            log_weights = self.model.variant(shift).log_likelihood(theta[:, shift::SHIFTS]) + log_ratio[shift::SHIFTS]
            own = np.exp(log_weights - max(log_weights.max(), -1e300))
            weights[shift::SHIFTS] = own / max(own.mean(), 1e-300)
        return theta, weights


def _sample(model: Model) -> tuple[Array, Array, float]:
    settings, rng = model.settings, model.settings.generator(_STREAM)
    particles, heat = _Particles(model, 2**14 if model.is_cheap else 2**9 * (1 + model.space.size // 8), rng), 0.0
    for _ in range(_MOST_STAGES):
        step = _next_step(particles.log_likelihood, 1 - heat)
        particles.reweigh(step)
        heat += step
        for _ in range(_MOVES):
            particles.move(heat)
        settings.progress(round(100 * heat**0.2), 100)
        if heat > 1 - 1e-9:
            break
    else:
        raise AnalysisError(
            "The inspections lie too far from anything that the case allows. Check their units and errors."
        )
    theta, weights = particles.weighted_sample(2 ** (19 if model.space.size < 16 else 16) if model.is_cheap else 2**14)
    if _effective(weights) >= _ENOUGH:
        return theta, weights, _effective(weights)
    # A posterior far from normal: the particles themselves are the better sample, if a short-tailed one.
    start, visited = particles.theta, []
    for _ in range(16):
        particles.move(1.0)
        visited.append(particles.theta)
    stuck = max(abs(float(np.corrcoef(a, b)[0, 1])) for a, b in zip(start, particles.theta, strict=True))
    theta = np.hstack(visited[3::4])
    return theta, np.ones(theta.shape[1]), start.shape[1] * (1 - stuck) / (1 + stuck)


def posterior(model: Model) -> Posterior:
    names = tuple(variable.name for variable in model.space.variables)
    if shares(model.space).any():
        theta, weights, effective = _sample(model)
    else:
        theta, weights, effective = np.zeros((len(names), 64)), np.ones(64), math.inf
    likely = Posterior(names, theta, weights, effective).resampled(64)
    checked = zip(model.evidence, model.predictions(likely), model.weights, strict=True)
    misfits = tuple(item.label for item, part, shares_of in checked if item.misfits(part, shares_of))
    shift = float(np.linalg.norm(theta @ weights / weights.size))
    return Posterior(
        names, theta, weights, effective, misfits, shift > _SURPRISE + 0.3 * (math.sqrt(len(names) or 1) - 1)
    )
