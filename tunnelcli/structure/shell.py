"""A length of lining as a thick shell on ground springs, in nine-node finite elements.

The shell is prismatic and its thickness varies only along it, so each term of its stiffness is a
Kronecker product of a matrix round the ring and a matrix along the tunnel. A node moves by (x, y, z) and
turns about the same axes, with z along the tunnel. Half the ring is modelled, under a load that is
the same on the other half or its opposite.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from tunnelcli.arrays import Array
from tunnelcli.structure.profile import Profile

# Rows of the strain vector: three in the plane, two of transverse shear, the drilling misfit, three of bending.
HOOP, LONG, _IN_PLANE, SHEAR_HOOP, _SHEAR_Z, _DRILL, BEND_HOOP, BEND_LONG, _TWIST = range(9)
MOVE_UP, MOVE_ALONG, TURN_ACROSS, TURN_IN_RING = 1, 2, 3, 5
# What the middle line holds under a load that is the same on both sides, and under one that is opposite.
HELD_ALIKE, _HELD_OPPOSED = [0, 4, 5], [1, 2, 3]


def shape_functions(edges: Array, at: Array) -> tuple[Array, Array]:
    """Values and slopes of a line of quadratic elements, as (point, node)."""
    element = np.clip(np.searchsorted(edges, at) - 1, 0, edges.size - 2)
    size = np.diff(edges)[element]
    r = 2 * (at - edges[element]) / size - 1
    values, slopes = np.zeros((2, at.size, 2 * edges.size - 1))
    rows, columns = np.arange(at.size), 2 * element + np.arange(3)[:, None]
    values[rows, columns] = r * (r - 1) / 2, 1 - r * r, r * (r + 1) / 2
    slopes[rows, columns] = np.array([r - 0.5, -2 * r, r + 0.5]) * 2 / size
    return values, slopes


_GAUSS = {2: (np.array([-1, 1]) / 3**0.5, np.ones(2)), 3: (np.array([-1, 0, 1]) * 0.6**0.5, np.array([5, 8, 5]) / 9)}


def gauss(edges: Array, order: int) -> tuple[Array, Array]:
    nodes, weights = _GAUSS[order]
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (1 + nodes)).ravel(), (half * weights).ravel()


def window(edges: Array, start: float, stop: float) -> tuple[Array, Array]:
    """Points and weights that average exactly from `start` to `stop`, across element edges."""
    at, weights = gauss(np.array([start, *edges[(edges > start) & (edges < stop)], stop]), 2)
    return at, weights / (stop - start)


def gauss_weights(edges: Array, start: float, stop: float) -> Array:
    """Weights for that mean at each element's two Gauss points, where a curved element's strains are right."""
    at = gauss(edges, 2)[0].reshape(-1, 2)
    inside = np.clip(edges, start, stop)
    share = ((inside[1:] + inside[:-1]) / 2 - at[:, 0]) / (at[:, 1] - at[:, 0])
    return np.ravel(np.array([1 - share, share]).T * np.diff(inside)[:, None] / (stop - start))


def graded(breaks: Sequence[float], centres: Array, element: float, growth: float) -> Array:
    """Edges through every break, with elements that grow away from the centres."""
    points = np.sort(breaks)
    points = points[np.diff(points, prepend=-np.inf) > 0.02]
    edges = [points[:1]]
    for a, b in pairwise(points):
        fine = np.linspace(a, b, 4001)
        density = 1 / (element * (1 + growth * np.abs(fine[:, None] - centres).min(axis=1)))
        count = np.append(0, np.cumsum((density[1:] + density[:-1]) / 2 * np.diff(fine)))
        edges.append(np.interp(np.linspace(0, count[-1], int(np.ceil(count[-1])) + 1)[1:], count, fine))
    return np.concatenate(edges)


def elasticity(poisson: float) -> tuple[Array, Array]:
    """Stress resultants for unit strains and E = 1: the part that goes with t, and the part that goes with t³."""
    shear = 1 / (2 * (1 + poisson))
    plane = np.array([[1, poisson, 0], [poisson, 1, 0], [0, 0, (1 - poisson) / 2]]) / (1 - poisson**2)
    membrane, bending = np.diag([0, 0, 0, 5 / 6 * shear, 5 / 6 * shear, 0.01 * shear, 0, 0, 0]), np.zeros((9, 9))
    membrane[:3, :3], bending[6:, 6:] = plane, plane / 12
    return membrane, bending


def ring_strains(profile: Profile, around: Array, s: Array) -> tuple[Array, Array, Array]:
    """Strains from a ring of freedoms and from their slope in z, and the movement (tangent, z, outward).

    Each is (point, component, freedom of the ring).
    """
    values, slopes = shape_functions(around, s)
    (tx, ty), zero = profile.at(s)[1], np.zeros(s.size)
    t, e, n = np.array([tx, ty, zero]).T, np.array([zero, zero, zero + 1]).T, np.array([-ty, tx, zero]).T
    by_value, by_s, by_z, movement = np.zeros((4, s.size, 9, 6))
    move, turn = slice(0, 3), slice(3, 6)
    by_s[:, HOOP, move], by_z[:, LONG, move] = t, e
    by_s[:, _IN_PLANE, move], by_z[:, _IN_PLANE, move] = e, t
    by_s[:, SHEAR_HOOP, move], by_value[:, SHEAR_HOOP, turn] = n, e
    by_z[:, _SHEAR_Z, move], by_value[:, _SHEAR_Z, turn] = n, -t
    by_s[:, _DRILL, move], by_z[:, _DRILL, move], by_value[:, _DRILL, turn] = -e / 2, t / 2, n
    by_s[:, BEND_HOOP, turn], by_z[:, BEND_LONG, turn] = e, -t
    by_s[:, _TWIST, turn], by_z[:, _TWIST, turn] = -t, e
    movement[:, 0, move], movement[:, 1, move], movement[:, 2, move] = t, e, n

    def spread(functions: Array, rule: Array) -> Array:
        return np.asarray(np.einsum("pn,pcf->pcnf", functions, rule).reshape(s.size, 9, -1))

    return spread(values, by_value) + spread(slopes, by_s), spread(values, by_z), spread(values, movement)[:, :3]


def round_the_ring(left: Array, law: Array, right: Array, weights: Array) -> Array:
    """The integral of leftᵀ·law·right, for two parts of `ring_strains` at points with these weights."""
    return (left * weights[:, None, None]).reshape(-1, left.shape[2]).T @ (law @ right).reshape(-1, right.shape[2])


@dataclass(frozen=True)
class Shell:
    """`around` and `along` are the edges of the elements; `thickness` has one value for each along."""

    profile: Profile
    around: Array
    along: Array
    thickness: Array
    poisson: float

    def thickness_at(self, z: Array) -> Array:
        return self.thickness[np.clip(np.searchsorted(self.along, z) - 1, 0, self.thickness.size - 1)]

    def matrices(self, shear_ratio: float) -> tuple[Any, Any]:
        """The lining's stiffness for E = 1, and the ground's for a unit spring."""
        from scipy import sparse

        # Two points round the ring keep a curved element from locking; three along it leave no loose mode.
        (s, s_weights), (z, z_weights) = gauss(self.around, 2), gauss(self.along, 3)
        *strains, movement = ring_strains(self.profile, self.around, s)
        functions = shape_functions(self.along, z)

        def term(a: int, b: int, weights: Array, left: Array, law: Array, right: Array) -> Any:
            ring = round_the_ring(left, law, right, s_weights)
            line = (functions[a].T * weights) @ functions[b]
            return sparse.kron(sparse.csr_array(line), sparse.csr_array(ring), "csr")

        lining = sum(
            term(a, b, z_weights * self.thickness_at(z) ** power, strains[a], law, strains[b])
            for power, law in zip((1, 3), elasticity(self.poisson), strict=True)
            for a in (0, 1)
            for b in (0, 1)
        )
        return lining, term(0, 0, z_weights, movement, np.diag([shear_ratio, shear_ratio, 1]), movement)

    def displacements(self, stiffness: Any, loads: Array, opposed: bool = False) -> Array:
        """For loads as (node along, node around, freedom); the result is (node along, freedom of the ring)."""
        from scipy.sparse.linalg import splu

        free = np.ones(loads.shape, bool)
        held = _HELD_OPPOSED if opposed else HELD_ALIKE
        free[:, 0, held] = free[:, -1, held] = False
        kept = np.flatnonzero(free)
        factors = splu(
            stiffness[kept][:, kept].tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
        )
        moved = np.zeros(loads.size)
        moved[kept] = factors.solve(loads.ravel()[kept])
        return moved.reshape(len(loads), -1)
