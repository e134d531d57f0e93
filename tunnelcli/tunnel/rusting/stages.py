"""Initiation, cracking and crack width as curves, for the kinds that have criteria on them."""

from functools import partial

from tunnelcli.arrays import Array
from tunnelcli.inputs import fields
from tunnelcli.inputs.common import Criteria, Criterion
from tunnelcli.inputs.fields import POSITIVE
from tunnelcli.inputs.quantity import Quantity, quantity
from tunnelcli.inputs.section import Invalid
from tunnelcli.reliability.model.limit_state import Timed
from tunnelcli.reliability.model.variables import Sample, Variable
from tunnelcli.result import Unchecked
from tunnelcli.tunnel.base import NO_CRITERION, Assessment, Check
from tunnelcli.tunnel.inspections.case import InService
from tunnelcli.tunnel.inspections.evidence import Observable
from tunnelcli.tunnel.rusting import observing
from tunnelcli.tunnel.rusting.history import History
from tunnelcli.tunnel.rusting.keys import RustingCase
from tunnelcli.tunnel.rusting.process import CRACK_WIDTH, CRACKING, Rusting
from tunnelcli.tunnel.rusting.renewal import renewed

# A crack opens within a few years, so the service clock's steps would show none of it.
_WIDENING_YEARS = tuple(half / 2 for half in range(1, 13))


class CrackWidth(Criterion):
    limit_mm: Quantity = quantity("Widest acceptable crack", POSITIVE, (0.05, 2), 0.2)


class DurabilityCriteria(Criteria):
    life_rule: str = fields.choice("Which life governs", ("joint", "staged"), "joint")
    carbonation: Criterion | None = fields.table("Carbonation reaches the bars", None)
    chloride: Criterion | None = fields.table("Chloride at the bars passes its threshold", None)
    cracking: Criterion | None = fields.table("Rust cracks the cover", None)
    crack_width: CrackWidth | None = fields.table("The crack passes its limit", None)


class StagedCase(InService, RustingCase):
    criteria: DurabilityCriteria = fields.table("What the tunnel must meet: at least one criterion")

    def observables(self, history: History) -> dict[str, Observable]:
        return observing.of_a_lining(self, history, carbonates=self.chloride is None)

    def _service(self, rusting: Rusting, history: History) -> list[Check]:
        """The curves on the service clock, as far as the last that has a criterion."""
        criteria = self.criteria
        checks = [Check(rusting.cause, Timed(history.initiation), getattr(criteria, rusting.cause))]
        if criteria.cracking or criteria.crack_width:
            checks.append(Check("cracking", Timed(history.cracking), criteria.cracking))
        if criteria.crack_width:
            limit = criteria.crack_width.limit_mm

            def until_too_wide(x: Sample, cover: Variable) -> Array:
                return x.once(rusting.cracking, cover) + x.once(rusting.widening, cover, limit)

            checks.append(Check("crack_width", Timed(lambda x: history.event(x, until_too_wide)), criteria.crack_width))
        return checks

    def durability(self, rusting: Rusting, history: History) -> Assessment:
        """Those curves, each stage on its own clock, and each from any new cover on."""
        criteria, cover = self.criteria, self.geometry.cover_mm
        other = "chloride" if self.chloride is None else "carbonation"
        if self.chloride is not None and self.given("carbonation"):
            raise Invalid("chloride", "Give [carbonation] or [chloride], not both. Make a case for each.")
        if criteria.given(other):
            raise Invalid(
                f"criteria.{other}", f"Corrosion starts by {rusting.cause} here. Use that name, or add [{other}]."
            )
        service, stages, formulas = self._service(rusting, history), [], rusting.formulas()
        if criteria.cracking or criteria.crack_width:
            state = Timed(lambda x: x.once(rusting.cracking, cover))
            stages.append(Check("cracking_stage", state, criteria.cracking, "corrosion"))
            formulas.append(CRACKING)
        if criteria.crack_width:
            limit = criteria.crack_width.limit_mm
            state = Timed(lambda x: x.once(rusting.widening, cover, limit))
            stages.append(Check("crack_width_stage", state, criteria.crack_width, "cracking", _WIDENING_YEARS))
            formulas.append(CRACK_WIDTH)
        chain = {service[-1].name: [check.name for check in (service[0], *stages)]} if self.is_staged(service) else {}
        unasked = [name for name in ("cracking", "crack_width") if not getattr(criteria, name)]
        omissions = [
            Unchecked(other, f"corrosion starts by {rusting.cause} in this case"),
            *(Unchecked(name, NO_CRITERION) for name in unasked),
        ]
        checks = [*service, *stages, *renewed(history, partial(self._service, rusting))]
        return Assessment(checks, formulas, stages=chain, life_rule=criteria.life_rule, omissions=omissions)

    def is_staged(self, chain: list[Check]) -> bool:
        """Whether every stage has a target, without which there is no staged life."""
        untargeted = [check.name for check in chain if check.criterion is None]
        if untargeted and self.criteria.life_rule == "staged":
            raise Invalid(
                f"criteria.{untargeted[0]}",
                'A staged life needs a target for each stage. Add it, or use life_rule = "joint".',
            )
        return not untargeted
