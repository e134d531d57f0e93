"""The sections that describe a lining's exposure and its corrosion."""

from pydantic import model_validator

from tunnelcli.formulas.carbonation import fib_resistance_std
from tunnelcli.inputs import fields
from tunnelcli.inputs.fields import FRACTION, NON_NEGATIVE, PERCENT, POSITIVE, SIGNED, Range
from tunnelcli.inputs.quantity import IF_NEEDED, Quantity, model_error, quantity, random
from tunnelcli.inputs.section import Invalid, Section
from tunnelcli.tunnel.base import Case

TEMPERATURE = Range(-60, 200)
# The carbonation and corrosion laws grow without bound as the strength nears 0.
CUBE_STRENGTH = Range(1)
USUAL_COVER, USUAL_BAR, USUAL_CONCRETE, USUAL_STEEL = (10, 300), (5, 60), (8, 120), (180, 700)


class Bars(Section):
    cover_mm: Quantity = quantity("Concrete cover to the bars", POSITIVE, USUAL_COVER, IF_NEEDED)
    bar_diameter_mm: Quantity = quantity("Diameter of the bars", POSITIVE, USUAL_BAR, IF_NEEDED)
    bar_position: str = fields.choice("Where the bars lie in the section", ("face", "corner"), "face")


class Concrete(Section):
    cube_strength_mpa: Quantity = quantity("Cube strength of the concrete", CUBE_STRENGTH, USUAL_CONCRETE, IF_NEEDED)


class Environment(Section):
    temperature_c: Quantity = quantity("Yearly mean temperature", TEMPERATURE, (-5, 70), IF_NEEDED)
    relative_humidity: Quantity = quantity("Yearly mean relative humidity", FRACTION, (0.1, 1), IF_NEEDED)
    co2_percent: Quantity = quantity("CO₂ in the air by volume (niu); open air has 0.04", PERCENT, (0.02, 5), IF_NEEDED)


_NIU_KEYS = ("casting_factor", "stress_factor", "remnant")


class Carbonation(Section):
    model: str = fields.choice("Carbonation model", ("niu", "fib"), "niu")
    casting_factor: Quantity = model_error("kp (niu): 1.3 on a cast face, else 1", POSITIVE, (0.8, 2), 1.0)
    stress_factor: Quantity = model_error("ks (niu): 1.2 in tension, else 1", POSITIVE, (0.8, 2), 1.0)
    remnant: bool = fields.flag("Start corrosion before the front reaches the bars (niu)", False)
    inverse_resistance_mm2_per_year_per_kg_m3: Quantity = quantity(
        "R (fib), from the accelerated test; 1e-11 (m²/s)/(kg/m³) is 315.6", POSITIVE, (100, 30_000), IF_NEEDED
    )
    resistance_factor: Quantity = quantity(
        "Scatter of R (fib): normal by fib's rule where R is a number, else 1", NON_NEGATIVE, None, IF_NEEDED
    )
    curing_days: Quantity = quantity("Length of curing (fib)", POSITIVE, (1, 90), 7)
    curing_exponent: Quantity = model_error("bc (fib)", SIGNED, (-1, 0), random("normal", -0.567, std=0.024))
    test_factor: Quantity = model_error("kt (fib)", NON_NEGATIVE, (0.5, 3), random("normal", 1.25, std=0.35))
    test_error_mm2_per_year_per_kg_m3: Quantity = model_error(
        "εt (fib)", NON_NEGATIVE, (0, 2000), random("normal", 315.5, std=48)
    )
    co2_kg_per_m3: Quantity = quantity(
        "Cs (fib): CO₂ in the air", NON_NEGATIVE, (5e-4, 0.1), random("normal", 8.2e-4, std=1e-4)
    )
    time_of_wetness: Quantity = quantity("ToW (fib): share of days with rain; 0 when sheltered", FRACTION, None, 0)
    driving_rain: Quantity = quantity("pSR (fib): share of rain that reaches the face", FRACTION, None, 1)
    weather_exponent: Quantity = model_error("bw (fib)", NON_NEGATIVE, (0.1, 1), random("normal", 0.446, std=0.163))

    @model_validator(mode="after")
    def _keys_fit_the_model(self) -> "Carbonation":
        for key in self.given(*type(self).model_fields):
            if key != "model" and (key in _NIU_KEYS) != (self.model == "niu"):
                raise Invalid(key, f"The {self.model} model has no such input. Remove it, or change the model.")
        resistance = self.inverse_resistance_mm2_per_year_per_kg_m3
        standard = resistance.distribution is None and 1 < resistance.mean < 1e9
        self.default_to(
            "resistance_factor",
            random("normal", 1, std=fib_resistance_std(resistance.mean) / resistance.mean) if standard else 1,
        )
        return self


_AGEING = {"portland": (0.30, 0.12), "fly-ash": (0.60, 0.15), "slag": (0.45, 0.20)}


class Chloride(Section):
    """Contents are in % of the cement's mass."""

    model: str = fields.choice("Chloride model", ("fib",), "fib")
    surface_percent: Quantity = quantity(
        "Cs: chloride at the face, or at the depth of the convection zone", PERCENT, (0.2, 10)
    )
    initial_percent: Quantity = quantity("C0: chloride in the mix", PERCENT, (0, 0.5), 0)
    threshold_percent: Quantity = quantity(
        "Chloride at which corrosion starts", PERCENT, (0.1, 3), random("beta", 0.6, std=0.15, lower=0.2, upper=2)
    )
    migration_mm2_per_year: Quantity = quantity("D_RCM at 28 days; 1e-12 m²/s is 31.56", POSITIVE, (10, 2000))
    migration_factor: Quantity = quantity(
        "Scatter of D_RCM: normal, cov 0.2, where D_RCM is a number, else 1", POSITIVE, None, IF_NEEDED
    )
    cement: str = fields.choice("Sets the default ageing exponent", tuple(_AGEING), "portland")
    ageing_exponent: Quantity = quantity("a: beta on 0 to 1, by the cement, if left out", FRACTION, None, IF_NEEDED)
    activation_k: Quantity = model_error(
        "be: the effect of temperature", NON_NEGATIVE, (1000, 10_000), random("normal", 4800, std=700)
    )
    splash_zone: bool = fields.flag("Sets the default convection zone", False)
    convection_mm: Quantity = quantity(
        "Δx: beta(8.9, 5.6) on 0 to 50 in a splash zone, else 0, if left out", NON_NEGATIVE, (0, 50), IF_NEEDED
    )

    @model_validator(mode="after")
    def _standard_defaults(self) -> "Chloride":
        mean, std = _AGEING[self.cement]
        self.default_to("ageing_exponent", random("beta", mean, std=std, lower=0, upper=1))
        self.default_to("convection_mm", random("beta", 8.9, std=5.6, lower=0, upper=50) if self.splash_zone else 0)
        self.default_to(
            "migration_factor", 1 if self.migration_mm2_per_year.distribution else random("normal", 1, cov=0.2)
        )
        return self


class Corrosion(Section):
    environment_factor: Quantity = model_error("kce: 1 to 1.5 indoors, 2.5 to 4 outdoors", POSITIVE, (0.5, 5), 1.0)
    rate_mm_per_year: Quantity = quantity(
        "Loss of bar radius, in place of the rate from the climate; needed under chloride",
        NON_NEGATIVE,
        (0, 1),
        IF_NEEDED,
    )


class DirectCorrosion(Corrosion):
    initiation_years: Quantity = quantity(
        "When the bars start to rust, in place of a model", NON_NEGATIVE, (0, 500), IF_NEEDED
    )


class RustingCase(Case):
    geometry: Bars = fields.table("Dimensions", {})
    materials: Concrete = fields.table("Materials", {})
    environment: Environment = fields.table("Climate at the lining", {})
    carbonation: Carbonation = fields.table("Carbonation of the cover", {})
    chloride: Chloride | None = fields.table("Chloride ingress", None)
    corrosion: Corrosion = fields.table("Corrosion once it has begun", {})
