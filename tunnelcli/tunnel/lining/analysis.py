"""From a case's lining and ground to the ring model, and to a response surface over their random inputs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tunnelcli.arrays import Array
from tunnelcli.errors import AnalysisError
from tunnelcli.reliability.approximate.surface import ResponseSurface
from tunnelcli.reliability.model.variables import Means, Sample, Variable, variables_read
from tunnelcli.result import Formula, Notice, Unchecked
from tunnelcli.structure import ground
from tunnelcli.structure.profile import Outline, Profile
from tunnelcli.structure.ring import Ring, RingForces, RingLoads, ring_forces
from tunnelcli.tunnel.base import Assessment
from tunnelcli.tunnel.lining.earth import Earth
from tunnelcli.tunnel.lining.keys import Ground, Lining

FORMULAS = (
    Formula(
        "Lining forces",
        "A closed frame on radial ground springs that take compression only; water on its outer face",
        "The load-structure method",
    ),
    Formula(
        "Vertical pressure",
        "rock: q = 0.45·2^(s−1)·(1 + i(B − 5))·γ;  overburden: q = ΣγH;  "
        "terzaghi: q = (γb − c)(1 − e^(−H·tanφ/b))/tanφ",
        "The Chinese railway tunnel code (unchecked); Terzaghi",
    ),
    Formula("Ground spring, unless given", "k = E(1 − ν)/(R(1 + ν)(1 − 2ν))", "Secondary"),
)
_ELEMENTS = 120
# About how far the forces move with the logarithm of a stiffness, and with a load's share of all loads.
_BY_STIFFNESS, _BY_SHARE = 0.4, 4.0


def one(values: Array) -> float:
    return float(np.asarray(values).item())


@dataclass(frozen=True, eq=False)
class LiningModel:
    """`thickening` is in metres. Whatever gives a ring, its loads or its forces takes a single sample."""

    lining: Lining
    ground: Ground
    thickness_mm: Variable
    thickening: float = 0.0

    @cached_property
    def earth(self) -> Earth:
        return Earth(self.ground)

    def thickness(self, x: Sample) -> Array:
        # A missing thickness is reported once the inputs read are known; until then any will do.
        return np.nan_to_num(x[self.thickness_mm] / 1000, nan=0.3) + self.thickening

    @cached_property
    def _mean_profile(self) -> Profile:
        return self._profile(one(self.thickness(Means())))

    def _profile(self, thickness: float) -> Profile:
        try:
            return self.lining.profile(thickness)
        except ValueError as error:
            raise AnalysisError(f"{error} The lining is {1000 * thickness:.0f} mm thick; check lining.arcs.") from None

    def _spring(self, x: Sample, radius: float) -> Array:
        keys = self.ground
        if keys.modulus_mpa.absent:
            return 1e3 * x[keys.spring_mpa_per_m]
        return 1e3 * ground.spring_constant(x[keys.modulus_mpa], x[keys.poisson_ratio], radius)

    def _ring(self, x: Sample) -> Ring:
        thickness = one(self.thickness(x))
        profile = self._profile(thickness) if self.thickness_mm.distribution else self._mean_profile
        spring = one(self._spring(x, sum(profile.extent()) / 4 + thickness / 2))
        element = profile.marks[-1] / _ELEMENTS / self.lining.refinement
        return Ring(profile, thickness, 1e6 * one(x[self.lining.modulus_gpa]), spring, element)

    @cached_property
    def mean_ring(self) -> Ring:
        return self._ring(Means())

    @cached_property
    def outer_size(self) -> tuple[float, float]:
        """The span and height over the outer face, at the mean thickness."""
        span, height = self.mean_ring.profile.extent()
        return span + self.mean_ring.thickness, height + self.mean_ring.thickness

    @cached_property
    def outline(self) -> Outline:
        return Outline.of(self.mean_ring.profile, self.mean_ring.thickness, self.mean_ring.element)

    def ring(self, x: Sample) -> Ring:
        """Every sample has the nodes of the mean ring, so that a station means the same in each."""
        return replace(self._ring(x), element=self.mean_ring.element, like=self.mean_ring.profile)

    def stiffness_ratio(self, x: Sample) -> Array:
        """The ground's spring over the lining's modulus. Forces from loads depend on the two through this alone."""
        return self._spring(x, sum(self.outer_size) / 4) / (1e6 * x[self.lining.modulus_gpa])

    def loads(self, x: Sample, ring: Ring) -> RingLoads:
        (span, height), t = ring.profile.extent(), ring.thickness
        factor, vertical = one(x[self.ground.pressure_factor]), self.earth.vertical(x, span + t, height + t)
        # The ground presses on the outer face, which is wider and taller than the centreline.
        wider, taller = 1 + t / span, 1 + t / height
        return RingLoads(
            vertical=factor * one(vertical) * wider,
            lateral=lambda depth: factor * taller * self.earth.side_force(x, vertical, depth + t / 2),
            floor=one(x[self.ground.floor_kpa]) * wider,
            water_head=one(self.earth.head(x)) + t / 2,
            unit_weight=one(x[self.lining.unit_weight_kn_per_m3]),
        )

    def forces(self, x: Sample) -> RingForces:
        ring = self.ring(x)
        return ring_forces(ring, self.loads(x, ring))

    def _pressures(self, x: Sample) -> list[Array]:
        """The loads in brief (kPa): on roof and floor, the lining's weight, and ground and water on its side."""
        (span, height), factor = self.outer_size, x[self.ground.pressure_factor]
        vertical, thirds = self.earth.vertical(x, span, height), np.linspace(0, height, 4)[:, None]
        sides = factor * np.diff(self.earth.side_force(x, vertical, thirds), axis=0) * 3 / height
        weight = self.thickness(x) * x[self.lining.unit_weight_kn_per_m3]
        pressures = [factor * vertical, x[self.ground.floor_kpa], weight, *sides]
        down = pressures[0] - pressures[1] + weight * 2 * self.mean_ring.profile.marks[-1] / span
        if self.ground.is_wet:
            below = np.maximum(self.earth.head(x) + thirds, 0)
            pressures += [ground.WATER * below[0], *(ground.WATER * np.diff(below**2, axis=0) * 1.5 / height)]
            down = down - ground.WATER * self.outline.submerged(self.earth.head(x)) / span
        # The forces take a sharp turn where the ring leaves its floor and bears on its roof.
        return [*pressures, np.abs(down)]

    def surface(
        self,
        solve: Callable[[Sample], Array],
        responses: int,
        other_loads: Callable[[Sample], Sequence[Array]] = lambda x: (),
    ) -> ResponseSurface:
        """For a `solve` of the ring under the ground's loads and `other_loads`, which are as pressures (kPa).

        All loads times a factor give the forces times that factor, even as the ring lifts off its springs. So the
        surface is in the loads' shares of their sum, and stays sound however far out a sample lies.
        """

        def coordinates(x: Sample) -> tuple[list[Array], Array]:
            loads = [*self._pressures(x), *other_loads(x)]
            scale = np.asarray(sum(map(np.abs, loads))) + 1e-9
            stiffnesses = [_BY_STIFFNESS * np.log(k) for k in (self.stiffness_ratio(x), self.thickness(x) ** 3)]
            return [*stiffnesses, *(_BY_SHARE * load / scale for load in loads)], scale

        return ResponseSurface(solve, responses, variables_read(coordinates), coordinates)

    def _cautions(self) -> list[Notice]:
        return [*self.earth.cautions(self.outer_size[0]), *self.earth.beyond_the_rock_formula(*self.outer_size)]

    def described(self, assessment: Assessment) -> Assessment:
        """With what there is to say of the ground: doubts, and a depth that the rock formula is checked by or lacks."""
        depth, is_rock = self.ground.depth_m, self.ground.rock_class is not None
        told = f"rock pressure needs {self.earth.least_depth(self.outer_size[0]):.3g} m of cover; give ground.depth_m"
        return replace(
            assessment,
            warnings=[*assessment.warnings, *self._cautions()],
            also_reads=[*assessment.also_reads, *[depth] * (is_rock and not depth.absent)],
            omissions=[*assessment.omissions, *[Unchecked("shallow_cover", told)] * (is_rock and depth.absent)],
        )
