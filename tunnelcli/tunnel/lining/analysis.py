"""From a case's lining and ground to the ring model, and to a response surface over their random inputs."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from tunnelcli.arrays import Array
from tunnelcli.errors import AnalysisError
from tunnelcli.reliability.approximate.surface import ResponseSurface
from tunnelcli.reliability.model.variables import Sample, Variable, variables_read
from tunnelcli.result import Formula
from tunnelcli.structure import ground
from tunnelcli.structure.ring import Ring, RingForces, RingLoads, ring_forces
from tunnelcli.tunnel.lining.keys import Ground, Lining

FORMULAS = (
    Formula(
        "Lining forces",
        "A closed frame on radial ground springs that take compression only",
        "The load-structure method",
    ),
    Formula(
        "Vertical pressure",
        "rock: q = 0.45·2^(s−1)·(1 + i(B − 5))·γ;  overburden: q = γH;  terzaghi: q = (γb − c)(1 − e^(−H·tanφ/b))/tanφ",
        "The Chinese railway tunnel code (unchecked); Terzaghi",
    ),
    Formula("Ground spring, unless given", "k = E(1 − ν)/(R(1 + ν)(1 − 2ν))", "Secondary"),
)
_ELEMENTS = 120


def one(values: Array) -> float:
    return float(np.asarray(values).item())


@dataclass(frozen=True, eq=False)
class LiningModel:
    """Its methods take a single sample."""

    lining: Lining
    ground: Ground
    thickness_mm: Variable

    def _vertical_pressure(self, x: Sample, span: float, height: float) -> Array:
        keys = self.ground
        if keys.pressure == "given":
            return x[keys.vertical_kpa]
        weight = x[keys.unit_weight_kn_per_m3]
        if keys.rock_class is not None:
            return ground.rock_pressure(keys.rock_class, span, weight)
        if keys.pressure == "overburden":
            return weight * x[keys.depth_m]
        return ground.terzaghi_pressure(
            span, height, x[keys.depth_m], weight, x[keys.cohesion_kpa], x[keys.friction_deg]
        )

    def ring(self, x: Sample, thickening: float = 0.0) -> Ring:
        keys, thickness = self.ground, one(x[self.thickness_mm]) / 1000 + thickening
        # A missing thickness is reported once the inputs read are known; until then any will do.
        thickness = 0.3 if math.isnan(thickness) else thickness
        try:
            profile = self.lining.profile(thickness)
        except ValueError as error:
            raise AnalysisError(f"{error} The lining is {1000 * thickness:.0f} mm thick; check lining.arcs.") from None
        if keys.modulus_mpa.absent:
            spring = x[keys.spring_mpa_per_m]
        else:
            radius = sum(profile.extent()) / 4 + thickness / 2
            spring = ground.spring_constant(x[keys.modulus_mpa], x[keys.poisson_ratio], radius)
        element = profile.marks[-1] / _ELEMENTS / self.lining.refinement
        return Ring(profile, thickness, 1e6 * one(x[self.lining.modulus_gpa]), 1e3 * one(spring), element)

    def loads(self, x: Sample, ring: Ring) -> RingLoads:
        keys, (span, height), t = self.ground, ring.profile.extent(), ring.thickness
        factor, ratio = one(x[keys.pressure_factor]), one(x[keys.lateral_ratio])
        vertical = factor * one(self._vertical_pressure(x, span + t, height + t))
        soil = keys.pressure in ("overburden", "terzaghi")
        gradient = factor * one(x[keys.unit_weight_kn_per_m3]) if soil else 0.0
        # The ground presses on the outer face, which is wider and taller than the centreline.
        wider, taller = 1 + t / span, 1 + t / height
        return RingLoads(
            vertical=vertical * wider,
            lateral=ratio * (vertical + gradient * t / 2) * taller,
            lateral_per_m=ratio * gradient * taller,
            floor=one(x[keys.floor_kpa]) * wider,
            water_head=-np.inf if keys.water_head_m.absent else one(x[keys.water_head_m]) + t / 2,
            unit_weight=one(x[self.lining.unit_weight_kn_per_m3]),
        )

    def forces(self, x: Sample) -> RingForces:
        ring = self.ring(x)
        return ring_forces(ring, self.loads(x, ring))

    def surface(self, solve: Callable[[Sample], Array], also: Sequence[Variable] = ()) -> ResponseSurface:
        """For a `solve` that reads the ring, its loads, and the variables `also`."""
        inputs = [*variables_read(lambda x: self.loads(x, self.ring(x))), *also]
        stiffnesses = (self.ground.spring_mpa_per_m, self.ground.modulus_mpa, self.lining.modulus_gpa)
        return ResponseSurface(solve, inputs, stiffnesses)
