"""The limit states of a coastal-design case."""

from functools import partial

from tunnelcli.inputs.section import Invalid
from tunnelcli.kinds.coastal_design import supplement
from tunnelcli.kinds.coastal_design.keys import CoastalKeys
from tunnelcli.kinds.coastal_design.seepage import FORMULAS, Seepage
from tunnelcli.reliability.model.limit_state import Timed
from tunnelcli.result import Unchecked
from tunnelcli.tunnel.base import Assessment, Check, Sizing
from tunnelcli.tunnel.rusting.history import History

_OMISSIONS = (Unchecked("carbonation", "use durability"), Unchecked("strength", "use capacity"))


class CoastalCase(CoastalKeys):
    def assess(self) -> Assessment:
        if not (self.criteria.initiation or self.criteria.cracking):
            raise Invalid("criteria", "Add a criterion, such as cracking = { target_beta = 1.3 }.")
        if len(self.environment.given("chloride_velocity_mm_per_year", "water_pressure_mpa")) != 1:
            raise Invalid(
                "environment", "Give one of chloride_velocity_mm_per_year (0 for no flow) and water_pressure_mpa."
            )
        if (self.inspections or self.repairs) and (self.calibration or not self.geometry.given("cover_mm")):
            raise Invalid("geometry.cover_mm", "A tunnel in service needs its cover given, and no [calibration].")
        self.check_sites()
        seepage = Seepage(self)
        history = History(seepage, self.geometry.cover_mm, self.repairs)
        checks = [
            Check("initiation", Timed(history.initiation), self.criteria.initiation),
            Check("cracking", Timed(history.cracking), self.criteria.cracking),
        ]
        adopt = None if self.geometry.given("cover_mm") else supplement.whole_millimetres
        sizing = Sizing("geometry.cover_mm", self.design.minimum_cover_mm, adopt)
        assessment = Assessment(
            checks, FORMULAS, sizing=sizing, supplement=partial(supplement.supplement, seepage), omissions=_OMISSIONS
        )
        observables = history.observables(self.geometry.bar_diameter_mm)
        observables["chloride_kg_per_m3"] = lambda x, t, depth: seepage.content(x, depth, history.exposure(x, t))
        return self.in_service(assessment, observables)
