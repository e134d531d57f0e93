"""The sections that describe a lining's exposure and its corrosion."""

from tunnelcli.assessments.base import Case
from tunnelcli.inputs import fields
from tunnelcli.inputs.fields import FRACTION, NON_NEGATIVE, PERCENT, POSITIVE, Range
from tunnelcli.inputs.quantity import IF_NEEDED, Quantity, quantity
from tunnelcli.inputs.section import Section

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


class Carbonation(Section):
    model: str = fields.choice("Carbonation model", ("niu",), "niu")
    casting_factor: Quantity = quantity("kp (niu): 1.3 on a cast face, else 1", POSITIVE, (0.8, 2), 1.0)
    stress_factor: Quantity = quantity("ks (niu): 1.2 in tension, else 1", POSITIVE, (0.8, 2), 1.0)
    remnant: bool = fields.flag("Start corrosion before the front reaches the bars (niu)", False)


class Corrosion(Section):
    environment_factor: Quantity = quantity("kce: 1 to 1.5 indoors, 2.5 to 4 outdoors", POSITIVE, (0.5, 5), 1.0)
    rate_mm_per_year: Quantity = quantity(
        "Loss of bar radius, in place of the rate from the climate", NON_NEGATIVE, (0, 1), IF_NEEDED
    )


class RustingCase(Case):
    geometry: Bars = fields.table("Dimensions", {})
    materials: Concrete = fields.table("Materials", {})
    environment: Environment = fields.table("Climate at the lining", {})
    carbonation: Carbonation = fields.table("Carbonation of the cover", {})
    corrosion: Corrosion = fields.table("Corrosion once it has begun", {})
