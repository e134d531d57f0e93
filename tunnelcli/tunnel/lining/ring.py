"""A computed ring's forces at every station, for any number of samples."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tunnelcli.arrays import Array
from tunnelcli.reliability.approximate.surface import ResponseSurface
from tunnelcli.reliability.model.variables import Sample
from tunnelcli.structure.ring import RingForces
from tunnelcli.tunnel.lining.analysis import LiningModel, one
from tunnelcli.tunnel.lining.spans import ALONG, UNITS, Forces, Member, Span
from tunnelcli.tunnel.lining.stations import Stations


@dataclass(frozen=True, eq=False)
class ComputedRing:
    """`solve` takes one sample, and adds to the ground's loads those that `other_loads` gives in brief."""

    model: LiningModel
    stations: Stations
    solve: Callable[[Sample], RingForces]
    other_loads: Callable[[Sample], Sequence[Array]] = lambda x: ()

    @property
    def _count(self) -> int:
        return ALONG * self.stations.distances.size

    @property
    def responses(self) -> dict[str, slice]:
        """The surface gives the three forces of each station in turn, and then three values for each joint."""
        return {name: slice(k, self._count, ALONG) for k, name in enumerate(("axial_kn", "moment_knm", "shear_kn"))}

    def _as_moment(self, x: Sample) -> Array:
        """A joint's rotation times this is in proportion to the loads, as a surface needs, and of a size with M."""
        return self.model.modulus(x) * self.model.mean_ring.thickness**2 / 100

    @cached_property
    def surface(self) -> ResponseSurface:
        def responses(x: Sample) -> Array:
            found = self.solve(x)
            joints = found.joints * np.array([[1], [1], [one(self._as_moment(x))]])
            return np.append(self.stations.forces(found).T, joints)

        return self.model.surface(responses, self._count + 3 * len(self.model.lining.joints), self.other_loads)

    def forces(self, x: Sample) -> Forces:
        """On a metre of tunnel."""
        shapes, amounts = self.surface.factors(x)
        at_stations = shapes[: self._count].reshape(-1, ALONG, len(amounts))
        return Forces(at_stations.swapaxes(0, 1) * UNITS[:ALONG, None, None], amounts)

    def at_joints(self, x: Sample) -> tuple[Array, Array, Array]:
        """N, M (kN and m) and the rotation, each as (joint, sample)."""
        values = self.surface.value(x, slice(self._count, None))
        axial, moment, turning = values.reshape(3, -1, values.shape[1])
        return axial, moment, turning / self._as_moment(x)

    def span(
        self,
        label: str,
        member: Callable[[Sample, Array | None], Member],
        forces: Callable[[Sample], Forces],
        sides: int = 1,
    ) -> Span:
        """With two `sides`, the forces are at the stations of the right side and then of the left."""
        names, distances = self.stations.names(), self.stations.profile.from_crown(self.stations.distances)
        if sides > 1:
            names, distances = (
                [f"{name}, {side}" for side in ("right", "left") for name in names],
                np.append(distances, -distances),
            )
        return Span(label, names, member, forces, np.tile(self.stations.supported, sides), distances)
