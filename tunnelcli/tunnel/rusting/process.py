"""The stages of corrosion at one place, each on its own clock."""

from dataclasses import dataclass
from typing import Protocol

from tunnelcli.arrays import Array
from tunnelcli.formulas import corrosion
from tunnelcli.inputs.quantity import Quantity
from tunnelcli.inputs.section import Invalid
from tunnelcli.reliability.model.variables import Sample, Variable
from tunnelcli.result import Formula, Notice
from tunnelcli.tunnel.rusting import ingress
from tunnelcli.tunnel.rusting.keys import RustingCase
from tunnelcli.tunnel.sources import WANG


class Process(Protocol):
    """The cover is an argument, as a repair may replace it."""

    def initiation(self, x: Sample, cover: Variable) -> Array:
        """Years until the bars start to rust."""

    def salt(self, x: Sample, cover: Variable) -> ingress.Salt | None:
        """The chloride that may start it, if any."""

    def cracking(self, x: Sample, cover: Variable) -> Array:
        """Years of rusting until the cover cracks."""

    def depth(self, x: Sample, cover: Variable, years: Array) -> Array:
        """Loss of bar radius (mm) after so many years of rusting."""


@dataclass(frozen=True, eq=False)
class Rusting:
    """The process that the sections of a `RustingCase` describe."""

    case: RustingCase
    # The year of initiation, for the kinds that let a case give it.
    start: Quantity | None = None
    # Carbonation or chloride, where the case has both.
    only: str | None = None

    @property
    def given_start(self) -> Quantity | None:
        if self.start is None or self.start.absent:
            return None
        if models := self.case.given("carbonation", "chloride"):
            raise Invalid(models[0], "corrosion.initiation_years is given too. Remove one of the two.")
        return self.start

    @property
    def _corner(self) -> bool:
        return self.case.geometry.bar_position == "corner"

    @property
    def _rate_is_given(self) -> bool:
        """The rate from the climate was fitted to carbonated concrete; under chloride it is far too low."""
        return self.cause == "chloride" or not self.given_rate.absent

    @property
    def given_rate(self) -> Quantity:
        salt = self.case.chloride
        if salt is not None and self.cause == "chloride" and (self.only or not salt.corrosion_rate_mm_per_year.absent):
            return salt.corrosion_rate_mm_per_year
        return self.case.corrosion.rate_mm_per_year

    @property
    def cause(self) -> str:
        return self.only or ("carbonation" if self.case.chloride is None else "chloride")

    def initiation(self, x: Sample, cover: Variable) -> Array:
        if (start := self.given_start) is not None:
            return x[start]
        if self.cause == "carbonation":
            return ingress.carbonation_time(x, self.case, cover)
        return ingress.chloride_time(x, self.case, x[cover])

    def salt(self, x: Sample, cover: Variable) -> ingress.Salt | None:
        return None if self.cause == "carbonation" else ingress.salt(x, self.case, x[cover])

    def rate(self, x: Sample, cover: Variable) -> Array:
        keys, air = self.case.corrosion, self.case.environment
        if self._rate_is_given:
            return x[self.given_rate]
        factors = (1.6 if self._corner else 1.0) * x[keys.environment_factor]
        strength = x[self.case.materials.cube_strength_mpa]
        return corrosion.corrosion_rate(x[air.temperature_c], x[air.relative_humidity], x[cover], strength, factors)

    def cracking_depth(self, x: Sample, cover: Variable) -> Array:
        diameter, strength = x[self.case.geometry.bar_diameter_mm], x[self.case.materials.cube_strength_mpa]
        return corrosion.cracking_depth(x[cover], diameter, strength, 1.0 if self._corner else 1.35)

    def cracking(self, x: Sample, cover: Variable) -> Array:
        return x.once(self.cracking_depth, cover) / x.once(self.rate, cover)

    def widening(self, x: Sample, cover: Variable, width: Variable) -> Array:
        """Years from cracking until the crack has this width."""
        return corrosion.widening_time(x[width], x.once(self.rate, cover), x[self.case.materials.cube_strength_mpa])

    def depth(self, x: Sample, cover: Variable, years: Array) -> Array:
        rate = x.once(self.rate, cover)
        if self._rate_is_given:
            return rate * years
        return corrosion.accelerated_depth(years, rate, x.once(self.cracking_depth, cover))

    def years_to(self, x: Sample, cover: Variable, depth: Array) -> Array:
        """The inverse of `depth`."""
        rate = x.once(self.rate, cover)
        if self._rate_is_given:
            return depth / rate
        return corrosion.accelerated_years(depth, rate, x.once(self.cracking_depth, cover))

    @property
    def pits(self) -> bool:
        return self.cause == "chloride" and self.case.chloride is not None and self.case.chloride.pitting

    def with_pits(self, x: Sample, depth: Array) -> Array:
        """The even corrosion depth that costs the bars as much steel."""
        if self.case.chloride is None or not self.pits:
            return depth
        return corrosion.pitted_depth(
            depth, x[self.case.chloride.pitting_factor], x[self.case.geometry.bar_diameter_mm]
        )

    def doubts(self) -> list[Notice]:
        return ingress.carbonation_doubts(self.case) if self.cause == "carbonation" and not self.given_start else []

    def steel_left(self, x: Sample, depth: Array) -> tuple[Array, Array]:
        """The shares of a bar's force and of its bond that are left at a corrosion depth."""
        geometry = self.case.geometry
        steel = corrosion.steel_factor(corrosion.area_loss(depth, x[geometry.bar_diameter_mm]))
        return steel, corrosion.bond_factor(depth, x.once(self.cracking_depth, geometry.cover_mm))

    def initiation_formulas(self) -> list[Formula]:
        return ingress.carbonation_formulas(self.case) if self.cause == "carbonation" else [ingress.FIB_CHLORIDE]

    def formulas(self) -> list[Formula]:
        return [*([] if self.given_start else self.initiation_formulas()), *([] if self._rate_is_given else [RATE])]


RATE = Formula("Corrosion rate", "λ = 46·kcr·kce·e^(0.04T)·(RH − 0.45)^(2/3)·c^−1.36·f^−1.83", f"{WANG}, Eq. 8")
CRACKING = Formula("Cracking", "δcr = kcrs(0.008c/d + 0.00055f + 0.022),  t2 = δcr/λ", f"{WANG}, Eqs. 6 and 7")
CRACK_WIDTH = Formula("Crack width", "w = λt² + 2t√(λ(0.0229f − 0.051))", f"{WANG}, Eq. 11")
PITS = Formula(
    "Pitting",
    "Each bar loses a round pit of depth R·δ, if that takes more than δ all round",
    "Val and Melchers (unchecked)",
)
STEEL_LOSS = (
    CRACKING,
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
)
