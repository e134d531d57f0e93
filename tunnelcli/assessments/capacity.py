"""`capacity`: when a corroding section stops carrying its load."""

import numpy as np

from tunnelcli.arrays import Array
from tunnelcli.assessments.base import Assessment, Check
from tunnelcli.assessments.durability import DurabilityCase, DurabilityCriteria
from tunnelcli.assessments.rusting.history import History
from tunnelcli.assessments.rusting.keys import USUAL_CONCRETE, USUAL_STEEL
from tunnelcli.assessments.rusting.process import CRACKING, Rusting
from tunnelcli.assessments.sources import WANG
from tunnelcli.formulas import corrosion, section
from tunnelcli.inputs import fields
from tunnelcli.inputs.common import Criterion
from tunnelcli.inputs.fields import NON_NEGATIVE, POSITIVE, SIGNED
from tunnelcli.inputs.quantity import IF_NEEDED, Quantity, quantity
from tunnelcli.inputs.section import Invalid, Section
from tunnelcli.reliability.limit_state import Decaying
from tunnelcli.reliability.variables import Sample
from tunnelcli.result import Formula, Notice

_FORMULAS = (
    Formula(
        "Corrosion depth",
        "δ = λt, then δcr + λ·max(3.5 − 200λ, 1)(t − t2) once cracked; λt throughout for a given rate",
        f"{WANG}, Eq. 19, its factor floored at 1",
    ),
    Formula(
        "Loss of steel and bond",
        "as = 1 − 1.007(1 − (1 − 2δ/d)²);  ac = 1, then 1 − 0.85(δ − δcr), then 0.745 + 0.7δcr beyond 0.3 mm",
        f"{WANG}, Eqs. 17 to 22",
    ),
    Formula(
        "Axial resistance",
        "R = Ra·b·x + as·Rg·Ag1 − σ·as·ac·Ag,  σ = 1047 − 1309x/h0 within ±Rg,  x from moments about N",
        f"{WANG}, Eqs. 16 and 23, derived again from equilibrium",
    ),
)


class CrossSection(Section):
    width_mm: Quantity = quantity("Width that carries the loads", POSITIVE, (100, 5000), 1000)
    thickness_mm: Quantity = quantity("Overall depth; needed with a moment", POSITIVE, (80, 3000), IF_NEEDED)
    effective_depth_mm: Quantity = quantity("h0: from the compressed face to the tension steel", POSITIVE, (50, 3000))
    compression_bar_depth_mm: Quantity = quantity(
        "From the compressed face to its bars' centre; cover plus half a bar if left out",
        POSITIVE,
        (10, 300),
        IF_NEEDED,
    )
    tension_steel_mm2: Quantity = quantity("Area of the steel farther from the force", POSITIVE, (50, 50_000))
    compression_steel_mm2: Quantity = quantity("Area of the steel nearer the force", NON_NEGATIVE, (0, 50_000))
    concrete_strength_mpa: Quantity = quantity("Ra: compressive strength in the section", POSITIVE, USUAL_CONCRETE)
    steel_strength_mpa: Quantity = quantity("Rg: yield strength", POSITIVE, USUAL_STEEL)


class Loads(Section):
    axial_kn: Quantity = quantity("Axial force on the width, compression positive", SIGNED, (-5e3, 1e5), IF_NEEDED)
    moment_knm: Quantity = quantity("Moment about mid-depth; its sign is not used", SIGNED, (-2e4, 2e4), IF_NEEDED)
    arm_to_tension_steel_mm: Quantity = quantity(
        "e: from the force to the tension steel, in place of a moment", POSITIVE, (10, 1e5), IF_NEEDED
    )
    arm_to_compression_steel_mm: Quantity = quantity(
        "e1: from the force to the compression steel; negative if the force is outside the bars",
        SIGNED,
        None,
        IF_NEEDED,
    )


class CapacityCriteria(DurabilityCriteria):
    capacity: Criterion = fields.table("The section no longer carries its load")


class CapacityCase(DurabilityCase):
    section: CrossSection = fields.table("The reinforced section")
    loads: Loads = fields.table("The forces on it: axial_kn with a moment or with two arms")
    criteria: CapacityCriteria = fields.table("What the tunnel must meet")

    @property
    def _has_arms(self) -> bool:
        return bool(self.loads.given("arm_to_tension_steel_mm", "arm_to_compression_steel_mm"))

    def _near_depth(self, x: Sample) -> Array:
        if self.section.compression_bar_depth_mm.absent:
            return x[self.geometry.cover_mm] + x[self.geometry.bar_diameter_mm] / 2
        return x[self.section.compression_bar_depth_mm]

    def _forces(self, x: Sample) -> tuple[Array, Array]:
        return 1e3 * x[self.loads.axial_kn], 1e6 * x[self.loads.moment_knm]

    def _safety(self, x: Sample, steel: Array, bond: Array) -> Array:
        """Resistance over action, with these shares of the bars' force and bond left."""
        keys = self.section
        depth, strength = x[keys.effective_depth_mm], x[keys.steel_strength_mpa]
        far, near = steel * bond * x[keys.tension_steel_mm2], steel * strength * x[keys.compression_steel_mm2]
        block = x[keys.concrete_strength_mpa] * x[keys.width_mm]
        if self._has_arms:
            arm = x[self.loads.arm_to_tension_steel_mm]
            lever = arm + x[self.loads.arm_to_compression_steel_mm]
            whole = None if keys.thickness_mm.absent else x[keys.thickness_mm]
            resistance = section.axial_resistance(block, depth, far, near, strength, arm, lever, whole)
            return resistance / np.maximum(1e3 * x[self.loads.axial_kn], 1e-3)
        axial, moment = x.once(self._forces)
        thickness, near_depth = x[keys.thickness_mm], self._near_depth(x)
        lever, pressing = np.maximum(depth - near_depth, 0), np.maximum(axial, 1e-3)
        arm = np.maximum(np.abs(moment) / pressing + depth - thickness / 2, 1e-3)
        pressed = section.axial_resistance(block, depth, far, near, strength, arm, lever, thickness) / pressing
        pulled = section.tension_safety(axial, moment, far * strength, lever, thickness / 2 - near_depth)
        return np.where(axial > 0, pressed, pulled)

    def _consistency(self) -> list[Notice]:
        depth, thickness = self.section.effective_depth_mm.mean, self.section.thickness_mm.mean
        if depth >= thickness:
            raise Invalid("section.effective_depth_mm", f"This must be less than the thickness, {thickness:g} mm.")
        if not self._has_arms:
            return []
        if not self.loads.moment_knm.absent:
            raise Invalid("loads.moment_knm", "Give a moment or the two arms, not both.")
        if self.loads.axial_kn.mean <= 0:
            raise Invalid(
                "loads.axial_kn", "With arms the force must be compressive (positive). Give a moment instead."
            )
        lever = self.loads.arm_to_tension_steel_mm.mean + self.loads.arm_to_compression_steel_mm.mean
        if lever <= 0:
            raise Invalid("loads.arm_to_compression_steel_mm", "The arms must add up to the distance between the bars.")
        if lever < depth:
            return []
        told = (
            f"The two arms put the layers of bars {lever:.0f} mm apart, in an effective depth of {depth:.0f} mm. "
            "No real section is like this, and β is computed as given. Check the depth and the arms; "
            "the second arm is negative where the force lies outside the bars."
        )
        return [Notice("section-inconsistent", told)]

    def assess(self) -> Assessment:
        rusting, cover, criterion = Rusting(self), self.geometry.cover_mm, self.criteria.capacity
        history = History(rusting, cover)

        def margin(x: Sample, depth: Array) -> Array:
            steel = corrosion.steel_factor(corrosion.area_loss(depth, x[self.geometry.bar_diameter_mm]))
            return self._safety(x, steel, corrosion.bond_factor(depth, x.once(rusting.cracking_depth, cover))) - 1

        durability = self.durability(rusting, history)
        service = Decaying(lambda x, t: margin(x, history.depth(x, t)))
        stage = Decaying(lambda x, t: margin(x, rusting.depth(x, cover, t)))
        checks = [
            *durability.checks,
            Check("capacity", service, criterion, from_year_zero=True),
            Check("capacity_stage", stage, criterion, "corrosion", from_year_zero=True),
        ]
        # Initiation is a stage of the capacity's life here, not a life of its own.
        stages = {name: chain for name, chain in durability.stages.items() if len(chain) > 1}
        if durability.stages:
            stages["capacity"] = [checks[0].name, "capacity_stage"]
        formulas = list(dict.fromkeys([*durability.formulas, CRACKING, *_FORMULAS]))
        return Assessment(checks, formulas, self._consistency(), stages, self.criteria.life_rule)
