"""What was observed, and how likely it is for a structure, given a sample of places in it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from tunnelcli.arrays import Array
from tunnelcli.reliability.model import normal
from tunnelcli.reliability.model.variables import Sample

_GRID = 400
_STRAY_SHARE, _STRAY_WIDTH = 0.004, 1.5

# The logarithm of the likelihood of each structure, from predictions as (structure, place).
Likelihood = Callable[[Array], Array]


class Evidence(Protocol):
    @property
    def label(self) -> str: ...

    @property
    def predict(self) -> Callable[[Sample], Array]: ...

    @property
    def size(self) -> int:
        """The number of observations."""

    @property
    def places(self) -> int:
        """How many places a structure needs for its likelihood to be well estimated."""

    def likelihood(self, typical: Array, weights: Array) -> Likelihood:
        """`typical` are predictions for structures from the prior, and `weights` those of the places."""

    def misfits(self, predicted: Array, weights: Array) -> bool:
        """Whether even the updated structures would hardly ever give these observations."""


def _moments(predicted: Array, weights: Array) -> tuple[Array, Array]:
    """Each structure's mean and variance, as columns."""
    mean = predicted @ weights[:, None]
    return mean, (predicted - mean) ** 2 @ weights[:, None]


@dataclass(frozen=True, eq=False)
class Readings:
    """Measurements of one thing at different places, each with a normal error."""

    label: str
    predict: Callable[[Sample], Array]
    values: Array
    error: float

    @property
    def size(self) -> int:
        return self.values.size

    @property
    def places(self) -> int:
        return 256 if self.size <= 8 else 512

    def likelihood(self, typical: Array, weights: Array) -> Likelihood:
        """The scatter of places, blurred by the error, as a kernel density on a grid.

        Where the error is too fine to smooth a few hundred places, the kernel is wider, and the places are
        drawn in towards their mean so that the variance stays right.
        """
        values, error = self.values, self.error
        if typical.shape[1] == 1:
            mean, spread = values.mean(), values.var()
            return lambda predicted: -values.size * ((predicted[:, 0] - mean) ** 2 + spread) / (2 * error**2)
        scatter = min(
            float(np.median(np.sqrt(_moments(typical, weights)[1]))),
            float(values.std()) if values.size >= 10 else math.inf,
        )
        width = max(error, scatter / 4, float(np.ptp(values)) / (_GRID / 2 - 12))
        step, start = width / 2, values.min() - 6 * width
        grid = start + step * np.arange(int((np.ptp(values) + 12 * width) / step) + 2)
        levels, repeats = np.unique(np.round(values / step * 8) * step / 8, return_counts=True)
        # Sharing a place between two nodes of the grid blurs it a little already.
        blur = width**2 - step**2 / 6
        kernel = np.exp(-((grid[:, None] - levels) ** 2) / (2 * blur)) / math.sqrt(blur)
        kernel[[0, -1]] = 0

        def log_likelihood(predicted: Array) -> Array:
            count, (mean, variance) = len(predicted), _moments(predicted, weights)
            shrink = np.sqrt(np.maximum(1 - (width**2 - error**2) / (variance + 1e-300), 0))
            at = np.clip((mean - start + shrink * (predicted - mean)) / step, 0, grid.size - 1.001)
            node = at.astype(np.intp)
            share, node = (at - node) * weights, (node + grid.size * np.arange(count)[:, None]).ravel()
            mass = np.bincount(node, (weights - share).ravel(), count * grid.size)
            mass += np.bincount(node + 1, share.ravel(), count * grid.size)
            # A thin, wide normal tail stands for the places beyond those sampled, and leads a search to far data.
            wide = _STRAY_WIDTH**2 * (variance + error**2)
            stray = math.log(_STRAY_SHARE) - (levels - mean) ** 2 / (2 * wide) - np.log(wide) / 2
            density = mass.reshape(count, -1) @ kernel + np.exp(stray)
            return np.asarray(np.where(density > 1e-200, np.log(density + 1e-300), stray) @ repeats)

        return log_likelihood

    def misfits(self, predicted: Array, weights: Array) -> bool:
        """By Kolmogorov and Smirnov's test at 0.1%, or by one reading far outside all the predicted ones."""
        levels, mass = np.clip(np.linspace(0, 1, 201), 1e-4, 1 - 1e-4), np.broadcast_to(weights, predicted.shape)
        spread = np.quantile(predicted, levels, weights=mass, method="inverted_cdf")
        values = np.sort(self.values)[:: 1 + self.size // 400]
        ranks = normal.cdf((values[:, None] - spread) / self.error).mean(axis=1)
        distance = np.abs(ranks - (np.arange(values.size) + 0.5) / values.size).max()
        reach = 4.5 * self.error + spread.std()
        outside = self.values.min() < spread[0] - reach or self.values.max() > spread[-1] + reach
        return bool(distance > 1.95 / math.sqrt(values.size) + 0.02 or outside)


@dataclass(frozen=True, eq=False)
class Counts:
    """Places sorted into classes; `predict` gives the number of each place's class.

    A share `misread` of the places is put in a neighbouring class by mistake.
    """

    label: str
    predict: Callable[[Sample], Array]
    counts: Array
    misread: float = 0.0

    @property
    def size(self) -> int:
        return int(self.counts.sum())

    @property
    def places(self) -> int:
        return int(2 ** np.clip(math.ceil(math.log2(2 * self.size)), 9, 11))

    def _shares(self, predicted: Array, weights: Array) -> Array:
        classes, places = self.counts.size, predicted.shape[1]
        shares = np.array([(predicted == k) @ weights for k in range(classes)], float).T
        # A class that no sampled place falls in is rare, not impossible, unless all places are alike.
        shares = shares + 0.01 * (places > 1) / places
        neighbours = np.eye(classes, k=1) + np.eye(classes, k=-1)
        return np.asarray(
            (1 - self.misread) * shares + self.misread * shares @ (neighbours / neighbours.sum(axis=1)[:, None])
        )

    def likelihood(self, typical: Array, weights: Array) -> Likelihood:
        seen = self.counts > 0
        return lambda predicted: (np.log(self._shares(predicted, weights)[:, seen]) * self.counts[seen]).sum(axis=1)

    def misfits(self, predicted: Array, weights: Array) -> bool:
        """By a count more than four standard deviations from the expected one."""
        shares = np.minimum(self._shares(predicted, weights), 1)
        share = shares.mean(axis=0)
        variance = self.size * share * (1 - share) + self.size**2 * shares.var(axis=0) + 0.25
        return bool(((self.counts - self.size * share) ** 2 > 16 * variance).any())
