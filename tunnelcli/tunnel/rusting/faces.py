"""The attacks on a lining, each on its own face and with its own history."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from tunnelcli.arrays import Array
from tunnelcli.inputs.quantity import Quantity
from tunnelcli.inputs.section import Invalid
from tunnelcli.reliability.model.variables import Sample
from tunnelcli.result import Formula, Notice, Unchecked
from tunnelcli.tunnel.inspections.keys import Repair
from tunnelcli.tunnel.rusting.history import History
from tunnelcli.tunnel.rusting.keys import RustingCase
from tunnelcli.tunnel.rusting.process import PITS, STEEL_LOSS, Rusting

_OTHER_ATTACKS = {"XF": "frost", "XA": "chemical_attack"}


@dataclass(frozen=True, eq=False)
class Face:
    """Only the inner face can be repaired, or seen to crack."""

    rusting: Rusting
    cover: Quantity
    history: History
    is_inner: bool = True


@dataclass(frozen=True, eq=False)
class Faces:
    """Carbonation comes first, where there is any."""

    case: RustingCase
    each: Sequence[Face]

    @classmethod
    def of(
        cls, case: RustingCase, repairs: Sequence[Repair] = (), start: Quantity | None = None, apart: bool = True
    ) -> "Faces":
        """Unless `apart`, a case with chloride has no other attack."""
        salt, inner = case.chloride, case.geometry.cover_mm
        outer = None if salt is None or salt.cover_mm.absent else salt.cover_mm
        if salt is None or not (apart and case.carbonates):
            if outer is not None:
                told = "With chloride alone, the cover is that of [geometry]. Give it there, or add [carbonation]."
                raise Invalid("chloride.cover_mm", told)
            rusting = Rusting(case, start)
            return cls(case, [Face(rusting, inner, History(rusting, inner, repairs))])
        first, second = (Rusting(case, start, cause) for cause in ("carbonation", "chloride"))
        # The sea is on the ground's side, whatever its cover.
        is_inner = outer is None and not case.environment.class_of("XS")
        salted = Face(second, outer or inner, History(second, outer or inner, repairs if is_inner else ()), is_inner)
        return cls(case, [Face(first, inner, History(first, inner, repairs)), salted])

    def steel_depth(self, x: Sample, t: Array) -> Array:
        """The loss of bar radius that the section takes for all its bars: that of the worse face."""
        return reduce(np.maximum, (face.rusting.with_pits(x, face.history.depth(x, t)) for face in self.each))

    def formulas(self) -> list[Formula]:
        return list(dict.fromkeys(formula for face in self.each for formula in face.rusting.formulas()))

    def steel_formulas(self) -> list[Formula]:
        return [*STEEL_LOSS, *(PITS for face in self.each if face.rusting.pits)]

    def doubts(self) -> list[Notice]:
        return [notice for face in self.each for notice in face.rusting.doubts()]

    def omissions(self) -> list[Unchecked]:
        return other_attacks(self.case)


def other_attacks(case: RustingCase) -> list[Unchecked]:
    """What the exposure classes name, and nothing here models."""
    air = case.environment
    found = [Unchecked(name, "not modelled") for family, name in _OTHER_ATTACKS.items() if air.class_of(family)]
    seepage = Unchecked("seepage", "chloride only diffuses here; use coastal-design")
    return found + [seepage] * (air.class_of("XS") == "XS2")
