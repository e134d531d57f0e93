"""A ring's forces by the load-structure method: on springs, or on the reactions of the JSCE's conventional method."""

from dataclasses import replace

import numpy as np

from tunnelcli.errors import AnalysisError
from tunnelcli.structure import frame
from tunnelcli.structure.chain import Forces
from tunnelcli.structure.ring import Ring, RingForces, RingLoads, applied


def on_springs(ring: Ring, loads: RingLoads) -> RingForces:
    ends, on_corners = applied(ring, loads)
    springs = frame.Springs(ring.spring, ring.shear_ratio * ring.spring)
    return RingForces.of(ring, frame.solve(ring.chain, springs, ends, on_corners, ring.law), on_corners)


def on_triangles(ring: Ring, loads: RingLoads) -> RingForces:
    """For a circle. An even pressure balances the vertical loads, and each side meets kδ(1 − √2·|cos θ|).

    δ is half of what the ring gains in width by bending (unchecked).
    """
    ring = replace(ring, is_extensible=False)
    chain, (ends, on_corners), (run, rise) = ring.chain, applied(ring, loads), np.diff(ring.mesh.nodes)
    up = chain.gathered(ends)[1::3].sum()
    bearing = np.maximum(np.sign(up) * run, 0)
    ends = ends + chain.end_loads(np.array([0 * run, -up * bearing / (bearing.sum() or 1)]) / chain.length)
    triangle = np.maximum(1 - np.sqrt(2) * np.abs(chain.tangent[0]), 0)
    reaction = chain.end_loads(np.array([ring.spring * triangle * rise, 0 * run]) / chain.length)
    free, across = frame.Springs(frame.SLACK * ring.modulus, lifts_off=False), ring.mesh.nodes[0]

    def tried(delta: float) -> tuple[Forces, float]:
        found = frame.solve(chain, free, ends + delta * reaction, law=ring.law)
        right, left = found.moved[0, [across.argmax(), across.argmin()]]
        return found, ((right - left) / 2 if ring.is_whole else right) - delta

    found, misfit = tried(0.0)
    if misfit <= 0:
        return RingForces.of(ring, found, on_corners)
    from scipy.optimize import brentq

    # The reaction can only narrow the ring, so δ is no more than that of the free ring.
    delta, search = brentq(lambda d: tried(d)[1], 0, misfit, rtol=1e-7, maxiter=200, full_output=True, disp=False)
    if not search.converged:
        raise AnalysisError("The lining finds no equilibrium on its side reactions. Check the spring and the loads.")
    return RingForces.of(ring, tried(delta)[0], on_corners)
