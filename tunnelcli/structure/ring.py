"""A lining ring under ground, water, its own weight, temperature and wheels (the load-structure method)."""

from dataclasses import dataclass

import numpy as np

from tunnelcli.arrays import Array
from tunnelcli.structure import frame
from tunnelcli.structure.profile import Profile

WATER = 9.81


@dataclass(frozen=True)
class RingLoads:
    """Pressures act on the centreline's projections; the lateral one grows with depth below the crown."""

    vertical: float = 0.0
    lateral: float = 0.0
    lateral_per_m: float = 0.0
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


@dataclass(frozen=True)
class RingForces:
    """N, M and V as rows, at `stations` along the profile."""

    profile: Profile
    stations: Array
    values: Array

    def at_marks(self) -> Array:
        return self.values[:, [int(np.abs(self.stations - mark).argmin()) for mark in self.profile.marks]]


def _element_loads(nodes: Array, loads: RingLoads, thickness: float) -> Array:
    chord, depth = np.diff(nodes, axis=1), -(nodes[1, 1:] + nodes[1, :-1]) / 2
    length = np.hypot(*chord)
    side, up = -chord[1] / length, chord[0] / length
    water = WATER * np.maximum(loads.water_head + depth, 0)
    across = -(loads.lateral + loads.lateral_per_m * depth + water) * side
    down = (np.where(up > 0, loads.vertical, loads.floor) + water) * up + loads.unit_weight * thickness
    under = np.clip(nodes[0], loads.rail_offset - loads.rail_width / 2, loads.rail_offset + loads.rail_width / 2)
    down += loads.rail / loads.rail_width * np.maximum(-np.diff(under), 0) / length
    return np.array([across, -down])


def ring_forces(ring: Ring, loads: RingLoads) -> RingForces:
    stations = ring.profile.stations(ring.element)
    nodes, tangent = ring.profile.at(stations)
    along = (stations[1:] + stations[:-1]) / 2 / stations[-1]
    inner, outer = (
        np.interp(along, np.linspace(0, 1, len(face)), face) for face in (loads.inner_strain, loads.outer_strain)
    )
    load = _element_loads(nodes, loads, ring.thickness)
    model = frame.Frame(
        nodes, ring.thickness, ring.modulus, ring.spring, load, (inner + outer) / 2, (inner - outer) / ring.thickness
    )
    return RingForces(ring.profile, stations, frame.solve(model).resolved(tangent))
