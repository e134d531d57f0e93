"""Forces in every section of a heat tunnel before and during operation."""

from dataclasses import dataclass, replace

import numpy as np

from tunnelcli.arrays import Array
from tunnelcli.inputs.section import Invalid
from tunnelcli.kinds.heat_tunnel.keys import CheckedSection, HeatKeys
from tunnelcli.reliability.model.variables import Probe, Sample, Variable
from tunnelcli.structure import thermal, thrust
from tunnelcli.structure.profile import POINTS
from tunnelcli.structure.ring import RingForces, ring_forces
from tunnelcli.tunnel.lining.analysis import LiningModel, one

STATES = ("before", "during")
_SHELL_ELEMENT = 0.2
_MOST_ITEMS = 12
# The shell is solved at these multiples of the mean stiffness ratio, and a parabola taken through them.
_STIFFNESS_STEPS = (0.4, 1.0, 2.5)


@dataclass(frozen=True)
class Place:
    name: str
    thickening: float


class Operation:
    """Conduction and the shell are solved at the mean thickness; the ring is solved for each sample."""

    def __init__(self, case: HeatKeys) -> None:
        assert case.lining is not None and case.ground is not None
        self.case, self.model = case, LiningModel(case.lining, case.ground, case.geometry.thickness_mm)
        self.mean_ring = self.model.ring(Probe())
        self.anchorage = self._anchorage()
        self.sections: list[CheckedSection] = case.thrust.sections if case.thrust else []
        self.places = [Place("", 0.0)]
        if self.anchorage is not None:
            thickness = self.anchorage.thickness
            self.places = [Place(s.name, self.anchorage.thickness_at(s.distance_m) - thickness) for s in self.sections]
        self.states = STATES if case.heat or case.thrust else STATES[1:]
        also: list[Variable] = [case.thrust.factor] if case.thrust else []
        if case.heat is not None:
            if not 1 <= len(case.heat.layers) <= 100:
                raise Invalid("heat.layers", "Give from 1 to 100 layers.")
            also += [case.heat.wall_c, case.lining.expansion_per_c, case.ground.depth_m]
        self.surface = self.model.surface(self._responses, also)
        self._thrust_effects: Array | None = None

    def _anchorage(self) -> thrust.Anchorage | None:
        keys, ring, lining = self.case.thrust, self.mean_ring, self.model.lining
        if keys is None:
            return None
        for name, items in (("brackets", keys.brackets), ("sections", keys.sections)):
            if not 1 <= len(items) <= _MOST_ITEMS:
                raise Invalid(f"thrust.{name}", f"Give from 1 to the limit of {_MOST_ITEMS}.")
        span, height = ring.profile.extent()
        for number, bracket in enumerate(keys.brackets, 1):
            if bracket.offset_m >= (span - ring.thickness) / 2 or bracket.height_m >= height - ring.thickness:
                raise Invalid(
                    f"thrust.brackets.{number}", "This pipe is outside the tunnel. Lower offset_m or height_m."
                )
        brackets = tuple(thrust.Bracket(b.thrust_kn, b.position_m, b.offset_m, b.height_m) for b in keys.brackets)
        return thrust.Anchorage(
            ring.profile,
            ring.thickness,
            lining.poisson_ratio,
            keys.shear_ratio,
            brackets,
            self.case.geometry.bracket_width_mm.mean / 1000,
            keys.ends == "fixed",
            keys.thickening_mm / 1000,
            keys.thickened_length_m,
            _SHELL_ELEMENT / lining.refinement,
        )

    def temperatures(self, thickening: float, wall: float) -> thermal.Temperatures:
        keys, ring = self.case.heat, self.model.ring(Probe(), thickening)
        assert keys is not None
        layers = tuple((layer.thickness_m, layer.conductivity_w_per_m_k) for layer in keys.layers)
        section = thermal.Section(
            ring.profile,
            ring.thickness,
            self.model.ground.depth_m.mean,
            keys.width_m,
            keys.depth_m,
            layers,
            keys.conductivity_w_per_m_k,
            keys.conductivity_slope,
            keys.surface_c,
            keys.ground_c,
            self.model.lining.refinement,
        )
        return thermal.temperatures(section, wall)

    def rings(self, x: Sample, thickening: float) -> dict[str, RingForces]:
        ring = self.model.ring(x, thickening)
        loads, keys = self.model.loads(x, ring), self.case.heat
        cold = ring_forces(ring, loads)
        if keys is None:
            return dict.fromkeys(self.states, cold)
        wall, mean, expansion = one(x[keys.wall_c]), keys.wall_c.mean, one(x[self.model.lining.expansion_per_c])
        outer = self.temperatures(thickening, mean).outer_face
        if wall != mean:
            outer = outer + (self.temperatures(thickening, mean + 10).outer_face - outer) * (wall - mean) / 10
        strains = (expansion * (wall - keys.ground_c),), tuple(expansion * (outer - keys.ground_c))
        return {
            "before": cold,
            "during": ring_forces(ring, replace(loads, inner_strain=strains[0], outer_strain=strains[1])),
        }

    def shells(self) -> list[thrust.Response]:
        """At each stiffness step, or at the mean alone where neither ground nor lining has a random stiffness."""
        assert self.anchorage is not None
        ground, lining = self.model.ground, self.model.lining
        inputs = (ground.spring_mpa_per_m, ground.modulus_mpa, ground.poisson_ratio, lining.modulus_gpa)
        steps = _STIFFNESS_STEPS if any(variable.distribution for variable in inputs) else (1.0,)
        return thrust.responses(
            self.anchorage, tuple(step * self.mean_ring.spring / self.mean_ring.modulus for step in steps)
        )

    def thrust_effects(self, x: Sample) -> Array:
        """Extra N, M and longitudinal N, as (force, point, section)."""
        if self.case.thrust is None:
            return np.zeros((3, len(POINTS), 1))
        if self._thrust_effects is None:
            self._thrust_effects = np.array(
                [s.at_marks([c.distance_m for c in self.sections])[:3] for s in self.shells()]
            )
        ring, mean, known = self.model.ring(x), self.mean_ring, self._thrust_effects
        step = np.clip(
            np.log(ring.spring / ring.modulus * mean.modulus / mean.spring) / np.log(_STIFFNESS_STEPS[2]), -2, 2
        )
        weights = [step * (step - 1) / 2, 1 - step * step, step * (step + 1) / 2] if len(known) > 1 else [1.0]
        return np.asarray(one(x[self.case.thrust.factor]) * np.tensordot(weights, known, 1))

    @property
    def shape(self) -> tuple[int, ...]:
        """The responses, as (state, force, point, section)."""
        return len(self.states), 3, len(POINTS), len(self.places)

    def _responses(self, x: Sample) -> Array:
        rings = {thickening: self.rings(x, thickening) for thickening in {place.thickening for place in self.places}}
        forces = np.zeros(self.shape)
        for column, place in enumerate(self.places):
            forces[:, :2, :, column] = [rings[place.thickening][state].at_marks()[:2] for state in self.states]
        forces[-1] += self.thrust_effects(x)
        return forces.ravel()
