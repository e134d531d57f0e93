"""A polynomial that stands in for a slow calculation, so that millions of samples can pass through it."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement
from threading import Lock

import numpy as np

from tunnelcli.arrays import Array
from tunnelcli.reliability.model.problem import Settings
from tunnelcli.reliability.model.variables import Probe, Sample, Space, Variable
from tunnelcli.reliability.sampling import points

# Failures lie in the tails, so points are spread this much wider than the inputs, but no farther out than this.
_SPREAD, _REACH = 1.6, 4.0
_CHECKS = 24


@dataclass(frozen=True)
class Fit:
    """With, for each response, the errors and the values at fresh points that took no part in the fit."""

    centre: Array
    scale: Array
    coefficients: Array
    errors: Array
    checked: Array
    solves: int


class ResponseSurface:
    """All responses are fitted on the same inputs, so they keep their correlation with one another and with those.

    `solve` takes one sample. The polynomial is in the inputs' own values, in which loads act linearly, or in the
    logarithm of the `stiffnesses`. Nothing is solved until a real sample asks.
    """

    def __init__(
        self, solve: Callable[[Sample], Array], inputs: Sequence[Variable], stiffnesses: Collection[Variable]
    ) -> None:
        self.solve, self.inputs, self._stiffnesses = solve, inputs, stiffnesses
        self.space = Space(inputs, {})
        degree = 4 if self.space.size <= 3 else 3 if self.space.size <= 7 else 2
        self._terms = [t for n in range(degree + 1) for t in combinations_with_replacement(range(self.space.size), n)]
        self._fit: Fit | None = None
        self._lock = Lock()

    def _coordinates(self, x: Sample) -> Array:
        rows = [
            np.log(np.maximum(x[v], v.mean / 100)) if v in self._stiffnesses else x[v] for v in self.space.variables
        ]
        return np.array([x.spread(row) for row in rows]).reshape(self.space.size, x.size)

    def _powers(self, coordinates: Array) -> Array:
        powers, place = np.ones((len(self._terms), coordinates.shape[1])), {t: row for row, t in enumerate(self._terms)}
        for row, term in enumerate(self._terms[1:], 1):
            np.multiply(powers[place[term[:-1]]], coordinates[term[-1]], out=powers[row])
        return powers

    def _solved(self, u: Array) -> tuple[Array, Array]:
        x = self.space.sample(np.clip(_SPREAD * u, -_REACH, _REACH))
        return self._coordinates(x), np.array([self.solve(x.take(np.array([k]))) for k in range(x.size)]).T

    def _fitted(self) -> Fit:
        size, rng = self.space.size, Settings(seed=0).generator()
        if not size:
            exact = self._solved(np.empty((0, 1)))[1]
            return Fit(np.empty((0, 1)), np.empty((0, 1)), exact, 0 * exact, exact, 1)
        count = 5 * len(self._terms) // 2 + 8
        # Points at the very edge keep the polynomial from swinging there.
        edge = points.random_points(rng, size, count // 4)
        edge *= _REACH / _SPREAD / np.linalg.norm(edge, axis=0)
        inside = points.lattice_points(points.random_shifts(rng, size, 1), size, 0, count - count // 4)
        at, values = self._solved(np.hstack([inside, edge]))
        centre, scale = at.mean(axis=1, keepdims=True), at.std(axis=1, keepdims=True) + 1e-300
        coefficients = np.linalg.lstsq(self._powers((at - centre) / scale).T, values.T)[0].T.astype(float)
        at, checked = self._solved(points.random_points(rng, size, _CHECKS))
        errors = coefficients @ self._powers((at - centre) / scale) - checked
        return Fit(centre, scale, coefficients, errors, checked, count + _CHECKS)

    @property
    def fit(self) -> Fit:
        with self._lock:
            if self._fit is None:
                self._fit = self._fitted()
            return self._fit

    def _sample_powers(self, x: Sample) -> Array:
        return self._powers((self._coordinates(x) - self.fit.centre) / self.fit.scale)

    def value(self, x: Sample, response: int | slice) -> Array:
        if isinstance(x, Probe):
            for variable in self.inputs:
                x[variable]
            return np.ones((response.stop - response.start, 1) if isinstance(response, slice) else 1)
        values: Array = self.fit.coefficients[response] @ x.once(self._sample_powers)
        return values
