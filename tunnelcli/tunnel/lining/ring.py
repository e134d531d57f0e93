"""A computed ring's forces at every station, for any number of samples."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tunnelcli.arrays import Array
from tunnelcli.reliability.approximate.surface import ResponseSurface
from tunnelcli.reliability.model.variables import Sample
from tunnelcli.structure.ring import RingForces
from tunnelcli.tunnel.lining.analysis import LiningModel
from tunnelcli.tunnel.lining.spans import ALONG, UNITS, Forces, Member, Span
from tunnelcli.tunnel.lining.stations import Stations

# The surface gives the three forces of each station in turn.
RESPONSES = {name: slice(k, None, ALONG) for k, name in enumerate(("axial_kn", "moment_knm", "shear_kn"))}


@dataclass(frozen=True, eq=False)
class ComputedRing:
    """`solve` takes one sample, and adds to the ground's loads those that `other_loads` gives in brief."""

    model: LiningModel
    stations: Stations
    solve: Callable[[Sample], RingForces]
    other_loads: Callable[[Sample], Sequence[Array]] = lambda x: ()

    @cached_property
    def surface(self) -> ResponseSurface:
        def responses(x: Sample) -> Array:
            return self.stations.forces(self.solve(x)).T.ravel()

        return self.model.surface(responses, ALONG * self.stations.distances.size, self.other_loads)

    def forces(self, x: Sample) -> Forces:
        """On a metre of tunnel."""
        shapes, amounts = self.surface.factors(x)
        return Forces(shapes.reshape(-1, ALONG, len(amounts)).swapaxes(0, 1) * UNITS[:ALONG, None, None], amounts)

    def span(
        self,
        label: str,
        member: Callable[[Sample, Array | None], Member],
        forces: Callable[[Sample], Forces],
        sides: int = 1,
    ) -> Span:
        """With two `sides`, the forces are at the stations of the right side and then of the left."""
        names, distances = self.stations.names(), self.stations.distances
        if sides > 1:
            names, distances = (
                [f"{name}, {side}" for side in ("right", "left") for name in names],
                np.append(distances, -distances),
            )
        return Span(label, names, member, forces, np.tile(self.stations.supported, sides), distances)
