"""One thing measured along a line: which way it moves a structure, and how likely each cell's readings are."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tunnelcli.arrays import Array
from tunnelcli.reliability.line.profile import Seen
from tunnelcli.reliability.line.steps import LEVELS
from tunnelcli.reliability.model import normal
from tunnelcli.reliability.model.problem import Stream
from tunnelcli.reliability.model.variables import variables_read
from tunnelcli.reliability.sampling import points
from tunnelcli.reliability.updating.evidence import Evidence
from tunnelcli.reliability.updating.model import Model
from tunnelcli.reliability.updating.population import Placing
from tunnelcli.reliability.updating.readings import Readings

_PILOT, _AT_ONCE, _WIDEST = 2048, 256, 20.0


def _kind(seen: Seen) -> tuple[object, ...]:
    """Evidence of one kind has the same predictions."""
    return seen.part, seen.item.measure, seen.item.label, getattr(seen.item, "error", None)


@dataclass(frozen=True, eq=False)
class Measure:
    """`centre` is a typical structure, and `pooled` the model of all the readings together."""

    seen: Sequence[Seen]
    pooled: Model
    centre: Array

    @cached_property
    def _kinds(self) -> list[list[Seen]]:
        """The one with the most places first."""
        kinds: dict[tuple[object, ...], list[Seen]] = defaultdict(list)
        for seen in self.seen:
            kinds[_kind(seen)].append(seen)
        return sorted(kinds.values(), key=lambda own: -sum(seen.item.size for seen in own))

    @cached_property
    def slopes(self) -> Array:
        """Of a place's reading, in its own standard deviations, with each row of the structure."""
        population, item = self.pooled.population, self._kinds[0][0].item
        placing = Placing(population, population.space(variables_read(item.predict), self.pooled.correlations))
        rows, size = placing.theta_rows, len(placing.theta_rows) + placing.space.size
        u = points.shifted_lattice(self.pooled.settings.generator(Stream.MEASURES), size, _PILOT)
        structures, slopes = np.zeros((population.size, _PILOT)), np.zeros(population.size)
        structures[rows] = self.centre[rows, None] + u[: len(rows)]
        x = placing.space.sample(placing.normals(structures, u[len(rows) :]))
        with np.errstate(all="ignore"):
            predicted = x.spread(item.predict(x))
        if rows:
            slopes[rows] = np.linalg.lstsq(u.T, normal.scores(predicted))[0][: len(rows)]
        return slopes

    @property
    def is_steered(self) -> bool:
        """Whether a structure has any say in it."""
        return bool(np.linalg.norm(self.slopes) > 1 / _WIDEST)

    def _structures(self, scatters: Sequence[tuple[int, Array]]) -> Array:
        """At every node of the scatter's rows, and then every level."""
        slopes, shape = self.slopes, (*(nodes.size for _, nodes in scatters), LEVELS.size)
        along = np.outer(slopes / (slopes @ slopes), LEVELS - slopes @ self.centre) + self.centre[:, None]
        structures = np.tile(along, int(np.prod(shape[:-1])))
        for (row, nodes), index in zip(scatters, np.indices(shape), strict=False):
            structures[row] = nodes[index.ravel()]
        return structures

    def _predictions(self, item: Evidence, structures: Array) -> tuple[Array, Array, Array]:
        """For the typical structure and for each of these, and the weights of the places."""
        model = Model([item], self.pooled.population, self.pooled.correlations, self.pooled.settings)
        parts = (model.predictions(structures[:, k : k + _AT_ONCE])[0] for k in range(0, structures.shape[1], _AT_ONCE))
        return model.predictions(self.centre[:, None])[0], np.concatenate([*parts], axis=-2), model.weights[0]

    def likelihoods(self, scatters: Sequence[tuple[int, Array]]) -> Iterator[tuple[Seen, Array]]:
        """Their logarithms, as (node, level), over the nodes of these rows of scatter."""
        structures = self._structures(scatters)
        for own in self._kinds:
            # Plain readings come by the thousand, so all cells' share one density.
            if readings := [seen.item for seen in own if isinstance(seen.item, Readings)]:
                values, sides = np.hstack([[item.values, item.sides] for item in readings])
                merged = replace(readings[0], values=values, sides=sides)
                typical, predicted, weights = self._predictions(merged, structures)
                each, level = merged.log_densities(typical, weights)
                densities = np.ascontiguousarray(each(predicted).T)
                logs = (
                    densities[own].sum(axis=0) for own in np.split(level, np.cumsum([r.size for r in readings])[:-1])
                )
            else:
                typical, predicted, weights = self._predictions(own[0].item, structures)
                logs = (seen.item.likelihood(typical, weights)(predicted) for seen in own)
            for seen, found in zip(own, logs, strict=True):
                yield seen, np.maximum(found - found.max(), -1e4).reshape(-1, LEVELS.size)
