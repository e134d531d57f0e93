"""The inputs that follow from what a drawing says: exposure class, cement, w/c and nominal cover."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from tunnelcli.formulas import exposure
from tunnelcli.formulas.chloride import SECONDS_A_YEAR
from tunnelcli.formulas.climate import KG_PER_M3_A_PPM, PERCENT_A_PPM
from tunnelcli.inputs.quantity import random
from tunnelcli.inputs.section import Invalid

if TYPE_CHECKING:
    from tunnelcli.tunnel.rusting.attack import Chloride
    from tunnelcli.tunnel.rusting.keys import RustingCase

CEMENTS = {"CEM I": "portland", "CEM II/B-V": "fly-ash", "CEM II/A-D": "silica-fume", "CEM III/B": "slag"}
CEMENTS |= {name: name for name in CEMENTS.values()}
_COVER_STD = {"normal": 10, "special": 6}
# EN 206 describes the classes in words alone, so these are assumed.
_HUMIDITY = {"XC1": 0.55, "XC2": 0.8, "XC3": 0.65, "XC4": 0.7}
_LEAST_ROAD_SALT = 0.05


def _rounded(value: float) -> float:
    return float(f"{value:.4g}")


class Derivation:
    """Sets each key that the case leaves out, and notes where its value is from."""

    def __init__(self, case: "RustingCase") -> None:
        self.case, self.sources = case, dict[str, str]()

    def _set(self, key: str, value: object, source: str) -> None:
        table, name = key.split(".")
        if getattr(self.case, table).default_to(name, value):
            self.sources[key] = source

    def _needed(self, key: str, why: str) -> object:
        if (value := getattr(self.case.materials, key)) is None:
            raise Invalid(f"materials.{key}", f"Missing, and the exposure class needs it. Add it, or give {why}.")
        return value

    def _of_mix(self, key: str, tables: Mapping[str, Mapping[float, float]], unit: float) -> None:
        cement, ratio = str(self._needed("cement", key)), float(str(self._needed("water_cement_ratio", key)))
        table = tables[CEMENTS[cement]]
        if ratio > max(table):
            told = f"The table for {cement} ends at {max(table):g}. Lower this, or give a measured {key}."
            raise Invalid("materials.water_cement_ratio", told)
        source = f"JCSS: {cement} at w/c {max(ratio, min(table)):g}" + ", the table's least" * (ratio < min(table))
        self._set(key, _rounded(exposure.of_mix(table, ratio) * unit * SECONDS_A_YEAR), source)

    def _rate(self, key: str, name: str) -> None:
        mean, cov = exposure.CORROSION[name]
        self._set(key, random("lognormal", mean / 1000, cov=cov), f"JCSS: {name}")

    def _covers(self) -> None:
        control = self.case.geometry.cover_control
        for table in ("geometry", "chloride"):
            if (nominal := getattr(getattr(self.case, table), "nominal_cover_mm", None)) is not None:
                cover = random("lognormal", nominal, std=_COVER_STD[control])
                self._set(f"{table}.cover_mm", cover, f"JCSS: {control} control")
            elif self.case.environment.exposure and (own := getattr(self.case, table)) is not None:
                own.cover_mm.drops_scatter = own.cover_mm.is_bare

    def _carbonation(self, name: str) -> None:
        case, humidity = self.case, random("beta", _HUMIDITY[name], std=0.05, lower=0, upper=1)
        self._set("carbonation.model", "fib", name)
        self._set("environment.relative_humidity", humidity, f"assumed for {name}")
        key = "inverse_resistance_mm2_per_year_per_kg_m3"
        if case.carbonation.model == "fib" and not case.carbonation.given(key):
            self._of_mix(f"carbonation.{key}", exposure.RESISTANCES, 1e-5)
        if case.carbonation.model == "fib" and not (air := case.environment.co2_percent).absent:
            level = _rounded(air.mean * KG_PER_M3_A_PPM / PERCENT_A_PPM)
            cov = (
                0.12 if air.keys is None else air.keys.cov or air.keys.log_std or (air.keys.std or 0) / air.mean or 0.12
            )
            self._set("carbonation.co2_kg_per_m3", random("lognormal", level, cov=_rounded(cov)), "from co2_percent")
        if case.chloride is None or not case.has_one_rate:
            self._rate("corrosion.rate_mm_per_year", name)

    def _surface(self, name: str, keys: "Chloride") -> None:
        share = self.case.chloride_share
        if name in exposure.SEA:
            if keys.given("surface_percent") and self.case.materials.water_cement_ratio is None:
                return
            ratio = share * float(str(self._needed("water_cement_ratio", "chloride.surface_percent")))
            mean, std = (_rounded(ratio * value) for value in exposure.SEA[name])
            self._set(
                "chloride.surface_percent", random("normal", mean, std=std), f"DuraCrete: {name}, by w/c (secondary)"
            )
            return
        salt = max(exposure.road_salt(100 * keys.road_distance_m, 100 * keys.road_height_m), _LEAST_ROAD_SALT)
        source = f"JCSS: road salt {keys.road_distance_m:g} m off and {keys.road_height_m:g} m up"
        surface = random("lognormal", _rounded(salt * share / self.case.binder_share), cov=0.75)
        self._set("chloride.surface_percent", surface, source)

    def _chloride(self, name: str, keys: "Chloride") -> None:
        self._set("environment.temperature_c", random("normal", 20, std=3), "assumed")
        self._surface(name, keys)
        if not keys.given("migration_mm2_per_year", "migration_m2_per_s"):
            self._of_mix("chloride.migration_mm2_per_year", exposure.MIGRATIONS, 1e-6)
        if name == "XS2":
            threshold = random("lognormal", _rounded(1.53 * self.case.chloride_share), cov=0.35)
            self._set("chloride.threshold_percent", threshold, "DuraCrete: under water (secondary)")
        if name in ("XS3", "XD3"):
            self._set("chloride.splash_zone", True, name)
        self._set("chloride.pitting", True, name)
        self._rate(
            "corrosion.rate_mm_per_year" if self.case.has_one_rate else "chloride.corrosion_rate_mm_per_year", name
        )

    def applied(self) -> dict[str, str]:
        """The source of each key that was set."""
        case = self.case
        self._covers()
        if name := case.environment.class_of("XC"):
            self._carbonation(name)
        if case.chloride is not None:
            if (cement := case.materials.cement) is not None:
                # No ageing exponent is published for silica fume, and Portland's is the least.
                self._set("chloride.cement", CEMENTS[cement].replace("silica-fume", "portland"), cement)
            if name := case.environment.class_of("XD", "XS"):
                self._chloride(name, case.chloride)
        return self.sources
