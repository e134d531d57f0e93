"""`capacity`: when a corroding section stops carrying its load."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from tunnelcli.arrays import Array
from tunnelcli.formulas import section
from tunnelcli.inputs import fields
from tunnelcli.inputs.common import Criterion
from tunnelcli.inputs.fields import NON_NEGATIVE, POSITIVE, SIGNED
from tunnelcli.inputs.quantity import IF_NEEDED, Quantity, quantity
from tunnelcli.inputs.rows import rows
from tunnelcli.inputs.section import Invalid, Section
from tunnelcli.reliability.model.limit_state import Decaying
from tunnelcli.reliability.model.variables import Probe, Sample
from tunnelcli.result import Formula, Notice
from tunnelcli.structure.profile import POINTS
from tunnelcli.tunnel.base import Assessment, Check, Findings, Supplement
from tunnelcli.tunnel.lining import analysis
from tunnelcli.tunnel.lining.given import ForcePoint, GivenLoads, is_analysed
from tunnelcli.tunnel.lining.keys import Ground, Lining
from tunnelcli.tunnel.lining.supplement import ring_report, surface_report
from tunnelcli.tunnel.rusting.history import History
from tunnelcli.tunnel.rusting.keys import USUAL_CONCRETE, USUAL_STEEL
from tunnelcli.tunnel.rusting.process import STEEL_LOSS, Rusting
from tunnelcli.tunnel.rusting.stages import DurabilityCriteria, StagedCase
from tunnelcli.tunnel.sources import WANG

# N (kN) and M (kN·m) on the width of the section.
Forces = Callable[[Sample], tuple[Array, Array]]

_FORMULAS = (
    *STEEL_LOSS,
    Formula(
        "Axial resistance",
        "R = Ra·b·x + as·Rg·Ag1 − σ·as·ac·Ag,  σ = 1047 − 1309x/h0 within ±Rg,  x from moments about N",
        f"{WANG}, Eqs. 16 and 23, derived again from equilibrium",
    ),
)


class CrossSection(Section):
    width_mm: Quantity = quantity("Width that carries the loads", POSITIVE, (100, 5000), 1000)
    thickness_mm: Quantity = quantity("Overall depth; needed with a moment", POSITIVE, (80, 3000), IF_NEEDED)
    effective_depth_mm: Quantity = quantity(
        "h0: from the compressed face to the tension steel; the thickness less cover and half a bar if left out",
        POSITIVE,
        (50, 3000),
        IF_NEEDED,
    )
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


class Loads(GivenLoads):
    axial_kn: Quantity = quantity("Axial force on the width", SIGNED, (-5e3, 1e5), IF_NEEDED)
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
    point: str | None = fields.text("The point of the lining's analysis, or of `points`, to take N and M from", None)
    points: list[ForcePoint] = rows("Forces a metre from another program", ForcePoint, [])


class CapacityCriteria(DurabilityCriteria):
    capacity: Criterion = fields.table("The section no longer carries its load")


class CapacityCase(StagedCase):
    section: CrossSection = fields.table("The reinforced section")
    loads: Loads = fields.table("The forces on it: axial_kn with a moment or two arms, or a point")
    lining: Lining | None = fields.table("The shape, to compute the forces", None)
    ground: Ground | None = fields.table("The ground, to compute the forces", None)
    criteria: CapacityCriteria = fields.table("What the tunnel must meet")

    @property
    def _has_arms(self) -> bool:
        return bool(self.loads.given("arm_to_tension_steel_mm", "arm_to_compression_steel_mm"))

    def _bar_depth(self, x: Sample) -> Array:
        return x[self.geometry.cover_mm] + x[self.geometry.bar_diameter_mm] / 2

    def _near_depth(self, x: Sample) -> Array:
        given = self.section.compression_bar_depth_mm
        return self._bar_depth(x) if given.absent else x[given]

    def _effective_depth(self, x: Sample) -> Array:
        given = self.section.effective_depth_mm
        return np.maximum(x[self.section.thickness_mm] - self._bar_depth(x), 1e-3) if given.absent else x[given]

    def _force_source(self) -> tuple[Forces, Assessment]:
        """Where N and M come from, and what that adds to the assessment."""
        loads, width = self.loads, self.section.width_mm
        if loads.point is None:
            if described := [*self.given("lining", "ground"), *loads.given("points")]:
                raise Invalid("loads.point", f"Missing. Name the point of {described[0]} to check.")
            return lambda x: (loads.pressing(x, loads.axial_kn), x[loads.moment_knm]), Assessment(
                [], warnings=loads.sign_doubts([loads.axial_kn])
            )
        if direct := loads.given("axial_kn", "moment_knm", "arm_to_tension_steel_mm", "arm_to_compression_steel_mm"):
            raise Invalid(f"loads.{direct[0]}", "loads.point gives the forces already. Remove one of the two.")
        analysed = is_analysed(self, loads.points)
        names = list(POINTS) if analysed else [point.name for point in loads.points]
        try:
            place = names.index(fields.pick(loads.point, names))
        except ValueError as error:
            raise Invalid("loads.point", str(error)) from None
        if not analysed:
            point = loads.points[place]
            others = [
                force for other in loads.points for force in (other.axial_kn, other.moment_knm) if not force.absent
            ]
            extra = Assessment([], warnings=loads.sign_doubts([p.axial_kn for p in loads.points]), also_reads=others)
            return lambda x: (
                loads.pressing(x, point.axial_kn) * x[width] / 1000,
                x[point.moment_knm] * x[width] / 1000,
            ), extra
        assert self.lining is not None and self.ground is not None
        model = analysis.LiningModel(self.lining, self.ground, self.section.thickness_mm)
        surface = model.surface(lambda x: model.forces(x).at_marks()[:2, place])

        def supplement(findings: Findings) -> Supplement:
            return ring_report({"in service": model.forces(Probe())}) + surface_report(
                surface, {"axial_kn": [0], "moment_knm": [1]}
            )

        extra = Assessment([], analysis.FORMULAS, supplement=supplement)
        return lambda x: (surface.value(x, 0) * x[width] / 1000, surface.value(x, 1) * x[width] / 1000), extra

    def _safety(self, x: Sample, forces: Forces, steel: Array, bond: Array) -> Array:
        """Resistance over action, with these shares of the bars' force and bond left."""
        keys, factor = self.section, x[self.loads.model_factor]
        depth, strength = self._effective_depth(x), x[keys.steel_strength_mpa]
        far, near = steel * bond * x[keys.tension_steel_mm2], steel * strength * x[keys.compression_steel_mm2]
        block = x[keys.concrete_strength_mpa] * x[keys.width_mm]
        if self._has_arms:
            arm = x[self.loads.arm_to_tension_steel_mm]
            lever = arm + x[self.loads.arm_to_compression_steel_mm]
            whole = None if keys.thickness_mm.absent else x[keys.thickness_mm]
            resistance = section.axial_resistance(block, depth, far, near, strength, arm, lever, whole)
            return resistance / np.maximum(1e3 * factor * self.loads.pressing(x, self.loads.axial_kn), 1e-3)
        axial, moment = (unit * factor * force for unit, force in zip((1e3, 1e6), x.once(forces), strict=True))
        thickness, near_depth = x[keys.thickness_mm], self._near_depth(x)
        lever, pressing = np.maximum(depth - near_depth, 0), np.maximum(axial, 1e-3)
        arm = np.maximum(np.abs(moment) / pressing + depth - thickness / 2, 1e-3)
        pressed = section.axial_resistance(block, depth, far, near, strength, arm, lever, thickness) / pressing
        pulled = section.tension_safety(axial, moment, far * strength, lever, thickness / 2 - near_depth)
        return np.where(axial > 0, pressed, pulled)

    def _consistency(self) -> list[Notice]:
        depth, thickness = float(self._effective_depth(Probe())[0]), self.section.thickness_mm.mean
        if depth >= thickness:
            raise Invalid("section.effective_depth_mm", f"This must be less than the thickness, {thickness:g} mm.")
        if not self._has_arms:
            return []
        if not self.loads.moment_knm.absent:
            raise Invalid("loads.moment_knm", "Give a moment or the two arms, not both.")
        if self.loads.pressing(Probe(), self.loads.axial_kn)[0] <= 0:
            raise Invalid(
                "loads.axial_kn", "With arms the force must be compressive (positive). Give a moment instead."
            )
        lever = self.loads.arm_to_tension_steel_mm.mean + self.loads.arm_to_compression_steel_mm.mean
        if lever <= 0:
            raise Invalid("loads.arm_to_compression_steel_mm", "The arms must add up to the distance between the bars.")
        if not lever >= depth:
            return []
        told = (
            f"The two arms put the layers of bars {lever:.0f} mm apart, in an effective depth of {depth:.0f} mm. "
            "No real section is like this, and β is computed as given. Check the depth and the arms; "
            "the second arm is negative where the force lies outside the bars."
        )
        return [Notice("section-inconsistent", told)]

    def assess(self) -> Assessment:
        rusting, cover, criterion = Rusting(self), self.geometry.cover_mm, self.criteria.capacity
        history, (forces, source) = History(rusting, cover, self.repairs), self._force_source()

        def margin(x: Sample, depth: Array) -> Array:
            return self._safety(x, forces, *rusting.steel_left(x, depth)) - 1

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
        formulas = list(dict.fromkeys([*durability.formulas, *_FORMULAS, *source.formulas]))
        warnings = [*self._consistency(), *source.warnings]
        assessment = replace(
            source,
            checks=checks,
            formulas=formulas,
            warnings=warnings,
            stages=stages,
            life_rule=self.criteria.life_rule,
        )
        return self.in_service(assessment, self.observables(history))
