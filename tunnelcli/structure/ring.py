"""A lining ring under ground, water, its own weight, temperature and wheels (the load-structure method)."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from tunnelcli.arrays import Array
from tunnelcli.structure import frame
from tunnelcli.structure.ground import WATER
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


@dataclass(frozen=True)
class Ring:
    profile: Profile
    thickness: float
    modulus: float
    spring: float
    element: float
    # The same shape at another thickness, whose nodes to keep.
    like: Profile | None = None


@dataclass(frozen=True)
class RingForces:
    """N, M and V as rows, at `stations` along the profile. At a corner, `values` are before it and `ahead` after."""

    profile: Profile
    stations: Array
    values: Array
    ahead: Array

    def at_marks(self) -> Array:
        return self.values[:, [int(np.abs(self.stations - mark).argmin()) for mark in self.profile.marks]]


def _element_loads(nodes: Array, loads: RingLoads, thickness: float) -> Array:
    """The whole force on each element, but for the water's."""
    run = np.diff(nodes[0])
    down = np.where(run > 0, loads.vertical, loads.floor) * run
    down += loads.unit_weight * thickness * np.hypot(run, np.diff(nodes[1]))
    under = np.clip(nodes[0], loads.rail_offset - loads.rail_width / 2, loads.rail_offset + loads.rail_width / 2)
    down += loads.rail / loads.rail_width * np.maximum(-np.diff(under), 0)
    return np.array([-np.diff(loads.lateral(-nodes[1])), -down])


def _water(start: Array, end: Array, head: float) -> Array:
    """The force on each straight piece of the outer face."""
    pressure = WATER * np.maximum(head - (start[1] + end[1]) / 2, 0)
    return np.asarray(pressure * np.array([end[1] - start[1], start[0] - end[0]]))


@lru_cache(maxsize=4)
def _mesh(profile: Profile, element: float, like: Profile | None) -> tuple[Array, Array, Array, Array]:
    """The stations, their nodes, and the tangents before and after each."""
    stations = profile.stations(element, like)
    return stations, *profile.at(stations), profile.at(stations + JUST_PAST)[1]


def ring_forces(ring: Ring, loads: RingLoads) -> RingForces:
    stations, nodes, tangent, turned = _mesh(ring.profile, ring.element, ring.like)
    along = (stations[1:] + stations[:-1]) / 2 / stations[-1]
    inner, outer = (
        np.interp(along, np.linspace(0, 1, len(face)), face) for face in (loads.inner_strain, loads.outer_strain)
    )
    before, after = (nodes + ring.thickness / 2 * np.array([-t[1], t[0]]) for t in (tangent, turned))
    load = _element_loads(nodes, loads, ring.thickness) + _water(after[:, :-1], before[:, 1:], loads.water_head)
    on_corners = _water(before, after, loads.water_head)
    model = frame.Frame(
        nodes,
        ring.thickness,
        ring.modulus,
        ring.spring,
        load / np.hypot(*np.diff(nodes)),
        (inner + outer) / 2,
        (inner - outer) / ring.thickness,
        point_load=on_corners,
    )
    found = frame.solve(model)
    ahead = replace(found, force=found.force - on_corners)
    return RingForces(ring.profile, stations, found.resolved(tangent), ahead.resolved(turned))
