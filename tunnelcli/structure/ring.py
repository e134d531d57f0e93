"""A lining ring, its loads of ground, water, weight, temperature and wheels, and its forces."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from tunnelcli.arrays import Array
from tunnelcli.structure.chain import Chain, Forces
from tunnelcli.structure.ground import WATER
from tunnelcli.structure.joints import Law
from tunnelcli.structure.profile import JUST_PAST, Profile


@dataclass(frozen=True)
class RingLoads:
    """The ground's pressures act on the centreline's projections, and water on the outer face.

    `lateral` gives the whole sideways force down to each depth. Depths and `water_head` are from the crown's centre.
    """

    vertical: float = 0.0
    lateral: Callable[[Array], Array] = np.zeros_like
    floor: float = 0.0
    water_head: float = -np.inf
    unit_weight: float = 0.0
    # Each rail's load a metre, the rail's distance from the middle, and the width over which it spreads.
    rail: float = 0.0
    rail_offset: float = 0.75
    rail_width: float = 0.6
    # Free thermal strains of the inner and outer face, at equal steps from crown to floor.
    inner_strain: tuple[float, ...] = (0.0,)
    outer_strain: tuple[float, ...] = (0.0,)
    # More pressure on the right and on the left of a whole ring.
    more_vertical: tuple[float, float] = (0.0, 0.0)
    more_lateral: tuple[float, float] = (0.0, 0.0)


@dataclass(frozen=True)
class Mesh:
    """Distances of the nodes along a centreline, their positions, and the tangents before and after each."""

    stations: Array
    nodes: Array
    tangent: Array
    turned: Array

    @cached_property
    def bearings(self) -> Array:
        """Degrees clockwise from the crown, as seen from the middle."""
        x, y = self.nodes
        return np.asarray(np.degrees(np.unwrap(np.arctan2(x, y - y.min() / 2))))


@lru_cache(maxsize=4)
def _mesh(line: Profile, element: float, like: Profile | None) -> Mesh:
    stations = line.stations(element, like)
    return Mesh(stations, *line.at(stations), line.at(stations + JUST_PAST)[1])


@dataclass(frozen=True)
class Ring:
    """`profile` is the right half. Unless the ring `is_whole`, the left half is its mirror in every way."""

    profile: Profile
    thickness: float
    modulus: float
    spring: float
    element: float
    # The same shape at another thickness, whose nodes to keep.
    like: Profile | None = None
    # The spring along the face over `spring`.
    shear_ratio: float = 0.0
    is_whole: bool = False
    joints_deg: tuple[float, ...] = ()
    law: Law | None = None
    # Whether the block where two members meet is twice as stiff as they are, as in a solid lining.
    stiff_corners: bool = False
    is_extensible: bool = True

    @property
    def line(self) -> Profile:
        """As much of the centreline as is solved."""
        return self.profile.whole if self.is_whole else self.profile

    @property
    def mesh(self) -> Mesh:
        return _mesh(self.line, self.element, self.like.whole if self.like and self.is_whole else self.like)

    @cached_property
    def chain(self) -> Chain:
        mesh = self.mesh
        joints = np.interp(self.joints_deg, mesh.bearings, np.arange(mesh.stations.size)).tolist()
        return Chain(
            mesh.nodes,
            self.thickness,
            self.modulus,
            self.is_whole,
            tuple(joints),
            1 / self._bending,
            self.is_extensible,
        )

    @property
    def _bending(self) -> Array:
        """The share of each element that bends."""
        stations = self.mesh.stations
        shares = np.ones(stations.size - 1)
        for at, turn in self.line.corners() if self.stiff_corners else ():
            reach = self.thickness / 2 * np.tan(turn / 2)
            shares -= np.diff(np.clip(stations, at - reach, at + reach)) / np.diff(stations) / 2
        return np.maximum(shares, 0.5)


@dataclass(frozen=True)
class RingForces:
    """N, M and V as rows, at `stations` along the profile. At a corner, `values` are before it and `ahead` after."""

    profile: Profile
    stations: Array
    values: Array
    ahead: Array
    # As in `Forces`.
    moved: Array
    joints: Array

    @classmethod
    def of(cls, ring: Ring, found: Forces, on_corners: Array) -> "RingForces":
        mesh, ahead = ring.mesh, replace(found, force=found.force - on_corners)
        values = found.resolved(mesh.tangent), ahead.resolved(mesh.turned)
        return cls(ring.line, mesh.stations, *values, found.moved, found.joints)

    @property
    def marks(self) -> list[int]:
        return [int(np.abs(self.stations - mark).argmin()) for mark in self.profile.marks]

    def at_marks(self) -> Array:
        return self.values[:, self.marks]


def _element_loads(nodes: Array, loads: RingLoads, thickness: float) -> Array:
    """The whole force on each element, but for the water's."""
    (run, rise), is_right = np.diff(nodes), nodes[0, 1:] + nodes[0, :-1] > 0
    down = np.where(run > 0, loads.vertical + np.where(is_right, *loads.more_vertical), loads.floor) * run
    down += loads.unit_weight * thickness * np.hypot(run, rise)
    under = np.clip(
        np.abs(nodes[0]), loads.rail_offset - loads.rail_width / 2, loads.rail_offset + loads.rail_width / 2
    )
    down += loads.rail / loads.rail_width * np.abs(np.diff(under)) * (run < 0)
    return np.array([np.where(is_right, *loads.more_lateral) * rise - np.diff(loads.lateral(-nodes[1])), -down])


def _water(start: Array, end: Array, head: float) -> Array:
    """The force on each straight piece of the outer face."""
    pressure = WATER * np.maximum(head - (start[1] + end[1]) / 2, 0)
    return np.asarray(pressure * np.array([end[1] - start[1], start[0] - end[0]]))


def applied(ring: Ring, loads: RingLoads) -> tuple[Array, Array]:
    """The end loads of the ring's chain, and the point loads on its corners."""
    mesh, chain = ring.mesh, ring.chain
    along = np.abs(ring.line.from_crown((mesh.stations[1:] + mesh.stations[:-1]) / 2)) / ring.profile.marks[-1]
    inner, outer = (
        np.interp(along, np.linspace(0, 1, len(face)), face) for face in (loads.inner_strain, loads.outer_strain)
    )
    before, after = (mesh.nodes + ring.thickness / 2 * np.array([-t[1], t[0]]) for t in (mesh.tangent, mesh.turned))
    load = _element_loads(mesh.nodes, loads, ring.thickness) + _water(after[:, :-1], before[:, 1:], loads.water_head)
    ends = chain.end_loads(load / chain.length, (inner + outer) / 2, (inner - outer) / ring.thickness)
    return ends, _water(before, after, loads.water_head)
