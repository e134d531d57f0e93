"""A plane frame on ground springs, one metre wide: half of a symmetric structure, as a chain of beams.

N is positive in compression. M is positive with tension on the inner face, away from the ground.
V is dM/ds along the chain.
"""

from dataclasses import dataclass

import numpy as np

from tunnelcli.arrays import Array
from tunnelcli.errors import AnalysisError

# A spring out of contact keeps this trace of stiffness (times E, per m), to hold a ring that touches nowhere.
_SLACK = 1e-8
_MOST_TRIALS = 200


@dataclass(frozen=True)
class Frame:
    """`nodes` is (x or y, node), with the ground on the left of the way from first to last.

    `load` is (x or y, element) in kN per metre of element. `strain` and `curvature` are those that
    temperature would give a free element. `point_load` is (x or y, node).
    """

    nodes: Array
    thickness: float
    modulus: float
    spring: float
    load: Array
    strain: Array | float = 0.0
    curvature: Array | float = 0.0
    lifts_off: bool = True
    point_load: Array | None = None


@dataclass(frozen=True)
class Forces:
    """At each node: the force (x, y) that the part ahead puts on the part behind, M, and the ground's pressure.

    The force is that just before the node, and so before any point load on it.
    """

    force: Array
    moment: Array
    pressure: Array

    def resolved(self, tangent: Array) -> Array:
        """N, M and V as rows, on sections square to these tangents."""
        along = (self.force * tangent).sum(axis=0)
        return np.array([-along, self.moment, self.force[0] * tangent[1] - self.force[1] * tangent[0]])


def _local(frame: Frame, length: Array, tangent: Array) -> tuple[Array, Array]:
    """Each element's stiffness and fixed-end loads, in its own axes."""
    axial, bending = frame.modulus * frame.thickness, frame.modulus * frame.thickness**3 / 12
    zero, one = np.zeros_like(length), np.ones_like(length)
    stretch = np.array([-one, zero, zero, one, zero, zero]).T
    bend = np.array([zero, zero, -one, zero, zero, one]).T
    sway = np.array([zero, 2 / length, one, zero, -2 / length, one]).T
    modes = ((stretch, axial), (bend, bending), (sway, 3 * bending))
    stiffness = np.sum([np.einsum("e,ei,ej->eij", k / length, mode, mode) for mode, k in modes], axis=0)
    along = (frame.load * tangent).sum(axis=0) * length / 2
    across = (frame.load[1] * tangent[0] - frame.load[0] * tangent[1]) * length / 2
    loads = np.array([along, across, across * length / 6, along, across, -across * length / 6]).T
    return stiffness, loads + (stretch.T * axial * frame.strain + bend.T * bending * frame.curvature).T


def solve(frame: Frame) -> Forces:
    """Both ends lie on the plane of symmetry. Springs act square to each element, at its two ends."""
    from scipy.linalg.lapack import dpbsv

    chord = np.diff(frame.nodes, axis=1)
    length = np.hypot(*chord)
    (c, s), count = chord / length, length.size
    turn = np.zeros((count, 6, 6))
    for k in (0, 3):
        turn[:, k, k], turn[:, k, k + 1], turn[:, k + 1, k], turn[:, k + 1, k + 1] = c, s, -s, c
        turn[:, k + 2, k + 2] = 1
    stiffness, loads = _local(frame, length, chord / length)
    places = 3 * np.arange(count)[:, None] + np.arange(6)
    size, held = 3 * count + 3, [0, 2, 3 * count, 3 * count + 2]
    right = np.bincount(places.ravel(), np.einsum("eji,ej->ei", turn, loads).ravel(), size)
    if frame.point_load is not None:
        right = right + np.vstack([frame.point_load, np.zeros(count + 1)]).T.ravel()
    i, j = np.tril_indices(6)
    whole = turn.transpose(0, 2, 1) @ stiffness @ turn
    bare = np.bincount(((i - j) * size + places[:, j]).ravel(), whole[:, i, j].ravel(), 6 * size).astype(float)
    bare[held] *= 1e12

    contact = np.ones((count, 2), bool)
    for _ in range(_MOST_TRIALS):
        springs = np.where(contact, frame.spring, min(_SLACK * frame.modulus, frame.spring))
        lumped, bands = springs * length[:, None] / 2, bare.reshape(6, -1, 3).copy()
        for end, nodes in enumerate((slice(None, -1), slice(1, None))):
            bands[0, nodes, 0] += lumped[:, end] * s * s
            bands[0, nodes, 1] += lumped[:, end] * c * c
            bands[1, nodes, 0] -= lumped[:, end] * s * c
        _, found, singular = dpbsv(bands.reshape(6, -1), right, lower=True)
        if singular or not np.isfinite(found).all():
            break
        moved = np.einsum("eij,ej->ei", turn, found[places])
        outward = moved[:, [1, 4]]
        changing = ((outward > 0) != contact) & (np.abs(outward) > 1e-7 * np.abs(outward).max())
        if not (frame.lifts_off and changing.any()):
            stiffness[:, [1, 4], [1, 4]] += lumped
            ends = np.einsum("eji,ej->ei", turn, np.einsum("eij,ej->ei", stiffness, moved) - loads)
            nodal, pressure = np.vstack([-ends[:1, :3], ends[:, 3:]]).T, springs * outward
            return Forces(nodal[:2], nodal[2], np.append(pressure[0, 0], pressure[:, 1]))
        contact ^= changing
    raise AnalysisError("The lining finds no equilibrium on its ground springs. Check the springs and the loads.")
