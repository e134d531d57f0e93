"""The limit states of a heat-tunnel case."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from tunnelcli.arrays import Array
from tunnelcli.formulas import section
from tunnelcli.inputs.section import Invalid
from tunnelcli.kinds.heat_tunnel import supplement
from tunnelcli.kinds.heat_tunnel.keys import HeatKeys, HeatPoint
from tunnelcli.kinds.heat_tunnel.operation import Operation
from tunnelcli.reliability.model.limit_state import Decaying, LimitState, Static
from tunnelcli.reliability.model.variables import Sample
from tunnelcli.result import Formula
from tunnelcli.structure.profile import POINTS
from tunnelcli.tunnel.base import Assessment, Check, Findings, Supplement
from tunnelcli.tunnel.lining import analysis
from tunnelcli.tunnel.lining.given import check_names, is_analysed
from tunnelcli.tunnel.rusting.history import History
from tunnelcli.tunnel.rusting.process import STEEL_LOSS, Rusting
from tunnelcli.tunnel.sources import ZHANG

_FORMULAS = (
    Formula(
        "Eccentric compression",
        "F = b·fcm·x(h0 − x/2) + fy·As′(h0 − as′) − N(e0 + ea + h/2 − as), x by the eccentricity, ea = 20 mm",
        f"{ZHANG}, Eqs. 1 to 3",
    ),
    Formula("Local pressure", "F = fcm·c·h/2 − Nyy", f"{ZHANG}, Eq. 4"),
)
_HEAT = Formula(
    "Heat", "∇·(k∇T) = 0, with k = k0 + slope·T in the lining; free curvature αΔT/h", f"{ZHANG}, Eqs. 5 and 6"
)
_THRUST = Formula("Thrust", "A thick shell on ground springs, in nine-node finite elements", "Reissner-Mindlin theory")


@dataclass(frozen=True)
class _Point:
    """`load` gives thickness (mm), N (kN), M (kN·m) and the longitudinal force (kN), if there is one."""

    name: str
    load: Callable[[Sample], tuple[Array, Array, Array, Array | None]]
    corrodes: bool = True


class HeatCase(HeatKeys):
    def _given(self, point: HeatPoint, x: Sample) -> tuple[Array, Array, Array, Array | None]:
        thickness = x[self.geometry.thickness_mm if point.thickness_mm.absent else point.thickness_mm]
        along = None if point.longitudinal_kn.absent else self.loads.pressing(x, point.longitudinal_kn)
        return thickness, self.loads.pressing(x, point.axial_kn), x[point.moment_knm], along

    def _analysed(self, operation: Operation) -> Iterator[_Point]:
        def load(
            responses: list[int], thickening: float, pushed: bool, x: Sample
        ) -> tuple[Array, Array, Array, Array | None]:
            axial, moment, along = (partial(operation.surface.value, x, response) for response in responses)
            return x[self.geometry.thickness_mm] + 1000 * thickening, axial(), moment(), along() if pushed else None

        numbers = np.arange(math.prod(operation.shape)).reshape(operation.shape)
        for layer, state in reversed(list(enumerate(operation.states))):
            during = state == "during"
            for column, place in enumerate(operation.places):
                for row, point in enumerate(POINTS):
                    name = "_".join(filter(None, (place.name, point, "" if during else state)))
                    responses = numbers[layer, :, row, column].tolist()
                    yield _Point(
                        name, partial(load, responses, place.thickening, during and self.thrust is not None), during
                    )

    def _margin(self, x: Sample, point: _Point, steel: Array | float = 1.0, bond: Array | float = 1.0) -> Array:
        """kN·m to spare."""
        shape, materials, factor = self.geometry, self.materials, x[self.loads.model_factor]
        thickness, axial, moment, along = x.once(point.load)
        concrete, area = (
            x[materials.concrete_strength_mpa],
            steel * 250 * math.pi * x[shape.bar_diameter_mm] ** 2 / x[shape.bar_spacing_mm],
        )
        margin = section.eccentric_margin(
            1e3 * factor * axial,
            1e6 * factor * moment,
            1000 * concrete,
            thickness,
            x[shape.tension_bar_depth_mm],
            x[shape.compression_bar_depth_mm],
            bond * area,
            area,
            x[materials.steel_strength_mpa],
            1e3 * x[materials.steel_modulus_gpa],
        )
        if along is not None:
            # Times the thickness, to be a moment like the other; only its sign decides a failure.
            local = section.local_pressure_margin(concrete, x[shape.bracket_width_mm], thickness, 1e3 * factor * along)
            margin = np.minimum(margin, local * thickness)
        return margin / 1e6

    def _state(self, point: _Point, rusting: Rusting | None) -> LimitState:
        if rusting is None or not point.corrodes:
            return Static(lambda x: self._margin(x, point))
        history = History(rusting, self.geometry.cover_mm)
        return Decaying(lambda x, t: self._margin(x, point, *rusting.steel_left(x, history.depth(x, t))))

    def assess(self) -> Assessment:
        shape = self.geometry
        if shape.tension_bar_depth_mm.mean + shape.compression_bar_depth_mm.mean >= shape.thickness_mm.mean:
            raise Invalid("geometry.thickness_mm", "The two bar depths add up to more than this. Check all three.")
        operation = Operation(self) if is_analysed(self, self.loads.points, ("heat", "thrust")) else None
        formulas = list(_FORMULAS)
        if operation is None:
            points = [_Point(point.name, partial(self._given, point)) for point in self.loads.points]
        else:
            check_names(operation.sections, "thrust.sections")
            points = list(self._analysed(operation))
            formulas += [*analysis.FORMULAS, *([_HEAT] if self.heat else []), *([_THRUST] if self.thrust else [])]
        rusting = None
        if self.given("corrosion", "environment", "carbonation", "chloride"):
            rusting = Rusting(self, self.corrosion.initiation_years)
            formulas += [*rusting.formulas(), *STEEL_LOSS]

        def extras(findings: Findings) -> Supplement:
            return supplement.levels(self, findings) + (supplement.analysis(operation) if operation else Supplement())

        checks = [
            Check(point.name, self._state(point, rusting), self.criteria.strength, from_year_zero=True)
            for point in points
        ]
        doubts = self.loads.sign_doubts([point.axial_kn for point in self.loads.points])
        return Assessment(checks, formulas, doubts, supplement=extras)
