"""What each cell of a line may be, given all the readings."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tunnelcli.arrays import Array, Indices
from tunnelcli.reliability.model import normal
from tunnelcli.reliability.updating.evidence import Evidence
from tunnelcli.reliability.updating.population import Population
from tunnelcli.reliability.updating.posterior import Posterior

DRAWS = 2048


@dataclass(frozen=True)
class Seen:
    """Evidence from one cell of one zone or, with no `cell`, from anywhere. Cells of one `part` share their inputs."""

    item: Evidence
    part: int
    zone: int
    cell: int | None


@dataclass(frozen=True)
class Channel:
    """A unit `direction` among a structure's rows, and how far along it each cell is, as (draw, zone, cell).

    `surprise` is how far the line's mean had to move, in standard deviations of its prior.
    """

    measures: Sequence[str]
    direction: Array
    levels: Array
    surprise: float
    is_off_scale: bool
    effective_size: float


@dataclass(frozen=True)
class Profile:
    """`common` is (row, draw): all that cells share. It has nothing along the channels."""

    population: Population
    common: Array
    channels: Sequence[Channel] = ()

    def at(self, draws: Indices, zones: Indices | int, cells: Indices) -> Array:
        """Structures, with the rows first and then the axes that the indices broadcast to."""
        found = self.common[:, draws + 0 * cells]
        for channel in self.channels:
            found = found + np.multiply.outer(channel.direction, channel.levels[draws, zones, cells])
        return found


class Known(Posterior):
    """Equally likely structures, known only as a sample, so that a search for rare failures picks among them."""

    def __init__(self, pooled: Posterior, structures: Array, severity: Array) -> None:
        super().__init__(pooled.model, structures, np.ones(severity.size), float(severity.size))
        self._ranked = structures[:, np.argsort(severity, kind="stable")]
        self._edges = normal.quantile(np.arange(1, severity.size) / severity.size)

    def near(self, white: Array) -> Array:
        return self._ranked[:, np.searchsorted(self._edges, white[0])] if white.size else white

    def over_near(self, white: Array) -> Array:
        return np.ones(white.shape[1])
