"""Structures, the places in them, and the likelihood of all the evidence."""

from collections.abc import Iterable, Sequence

import numpy as np

from tunnelcli.arrays import Array
from tunnelcli.errors import AnalysisError
from tunnelcli.reliability.model.problem import Settings
from tunnelcli.reliability.model.variables import Correlations, Sample, Space, Variable, variables_read
from tunnelcli.reliability.sampling import points
from tunnelcli.reliability.sampling.threads import in_order
from tunnelcli.reliability.updating.evidence import Evidence

_BLOCK = 2**15
_STREAM = 8


def linked(variables: Iterable[Variable], correlations: Correlations) -> set[Variable]:
    """The variables, with all that are correlated with them at any remove."""
    found = set(variables)
    while more := {variable for pair in correlations if pair & found for variable in pair} - found:
        found |= more
    return found


def shares(space: Space) -> Array:
    return np.array([variable.common_share for variable in space.variables]).reshape(-1, 1)


def places_in(space: Space, theta: Array, scatter: Array) -> Sample:
    """Every place of `scatter` in every structure of `theta`, structure by structure."""
    share = shares(space)
    u = (np.sqrt(share) * theta)[:, :, None] + (np.sqrt(1 - share) * scatter)[:, None, :]
    return space.sample(u.reshape(space.size, theta.shape[1] * scatter.shape[1]))


class Model:
    """θ has a row for each variable of `space`: those that the evidence depends on or is correlated with."""

    def __init__(
        self, evidence: Sequence[Evidence], correlations: Correlations, settings: Settings, variant: int = 0
    ) -> None:
        self.evidence, self.correlations, self.settings = evidence, correlations, settings
        reads = [Space(variables_read(item.predict), {}).variables for item in evidence]
        self.space = Space(linked((variable for read in reads for variable in read), correlations), correlations)
        self._places = [
            item.places if any(v.common_share < 1 for v in read) else 1
            for item, read in zip(evidence, reads, strict=True)
        ]
        rng, size = settings.generator(_STREAM, variant), self.space.size
        self._scatter = {count: self._places_sample(count, rng) for count in sorted(set(self._places))}
        self.weights = [self._scatter[count][1] for count in self._places]
        typical = self.predictions(rng.standard_normal((size, 16)))
        self._likelihoods = [
            item.likelihood(part, weights) for item, part, weights in zip(evidence, typical, self.weights, strict=True)
        ]

    def _places_sample(self, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Places, and their weights, that all structures share so that the likelihood is smooth in θ.

        They are spread wide, as one reading in a tail can sway the result, and given an exact mean and covariance.
        """
        size = self.space.size
        if count == 1:
            return np.zeros((size, 1)), np.ones(1)
        spread = min(1 + 0.9 / size**0.5, 1.6)
        u = points.lattice_points(points.random_shifts(rng, size, 1), size, 0, count)
        weights = np.exp((1 - spread**2) / 2 * (u * u).sum(axis=0))
        weights /= weights.sum()
        u = spread * (u - (u @ weights)[:, None])
        if size < count / 16:
            u = np.linalg.solve(np.linalg.cholesky(u * weights @ u.T), u).astype(float)
        return u, weights

    def variant(self, number: int) -> "Model":
        """The same model on another sample of places."""
        return self if self.is_cheap else Model(self.evidence, self.correlations, self.settings, number)

    @property
    def is_cheap(self) -> bool:
        return max(self._places) == 1

    def predictions(self, theta: Array) -> list[Array]:
        """For each piece of evidence, as (structure, place)."""
        samples = {count: places_in(self.space, theta, scatter) for count, (scatter, _) in self._scatter.items()}
        found = []
        for item, count in zip(self.evidence, self._places, strict=True):
            with np.errstate(all="ignore"):
                predicted = samples[count].spread(item.predict(samples[count]))
            if np.isnan(predicted).any():
                x = samples[count].take(np.flatnonzero(np.isnan(predicted))[:1])
                raise AnalysisError(
                    f"The prediction of {item.label} is not a number (NaN) for {x.describe()}. Bound that input."
                )
            found.append(predicted.clip(-1e100, 1e100).reshape(-1, count))
        return found

    def log_likelihood(self, theta: Array) -> Array:
        def work(start: int) -> Array:
            parts = zip(self._likelihoods, self.predictions(theta[:, start : start + step]), strict=True)
            with np.errstate(divide="ignore", over="ignore"):
                return np.asarray(sum(likelihood(predicted) for likelihood, predicted in parts))

        step = _BLOCK // max(self._places)
        return np.concatenate(list(in_order(work, range(0, theta.shape[1], step), self.settings.threads)))
