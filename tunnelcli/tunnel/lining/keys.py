"""The sections that describe a lining's shape and the ground round it."""

import math

from pydantic import model_validator

from tunnelcli.inputs import fields
from tunnelcli.inputs.fields import FACTOR, NON_NEGATIVE, POSITIVE, SIGNED, Range
from tunnelcli.inputs.quantity import IF_NEEDED, Quantity, load, model_error, quantity
from tunnelcli.inputs.section import Invalid, Section
from tunnelcli.structure import profile

THICKNESS, USUAL_THICKNESS = Range(20, 10_000), (100, 2500)
# A unit weight (kN/m³) below this is a buoyant one, but for peat.
LIGHTEST_BULK = 14.0
_SIZE, _RATIO = Range(0.5, 50), Range(0, 10, percent="fraction")
_MOST_LAYERS = 30
_SHAPE_KEYS = {
    "circle": ("span_m",),
    "box": ("span_m", "height_m"),
    "arch": ("span_m", "height_m", "rise_m"),
    "horseshoe": ("arcs", "invert_rise_m"),
}


class Arc(Section):
    radius_m: float = fields.number("Inner radius", _SIZE)
    angle_deg: float = fields.number("Angle that the arc turns through", Range(1, 179))


class Lining(Section):
    shape: str = fields.choice("The cross-section", tuple(_SHAPE_KEYS))
    span_m: float = fields.number("Clear width or diameter (circle, box, arch)", _SIZE, None)
    height_m: float = fields.number("Clear height (box, arch)", _SIZE, None)
    rise_m: float = fields.number("Rise of the arch above its walls (arch)", Range(0.05, 25), None)
    arcs: list[Arc] = fields.table("Tangent arcs from the crown down to the wall foot (horseshoe)", None)
    invert_rise_m: float = fields.number(
        "Dip of the invert below the wall feet; 0 is flat (horseshoe)", Range(0, 25), None
    )
    modulus_gpa: Quantity = quantity(
        "Young's modulus; lower it to allow for cracks or joints", Range(0.1, 1000), (5, 60), 30
    )
    poisson_ratio: float = fields.number("Of the concrete, for pipe thrust", Range(0, 0.45), 0.2)
    unit_weight_kn_per_m3: Quantity = quantity("Weight of the concrete", NON_NEGATIVE, (18, 28), 25)
    expansion_per_c: Quantity = quantity("Thermal expansion", NON_NEGATIVE, (5e-6, 1.5e-5), 1e-5)
    refinement: int = fields.whole("2 halves every mesh, as a check", 1, 2, 1)

    @model_validator(mode="after")
    def _keys_fit_the_shape(self) -> "Lining":
        wanted = _SHAPE_KEYS[self.shape]
        for key in ("span_m", "height_m", "rise_m", "arcs", "invert_rise_m"):
            if (key in wanted) != bool(self.given(key)):
                raise Invalid(
                    key, f"A {self.shape} takes {', '.join(wanted)}. {'Add' if key in wanted else 'Remove'} this key."
                )
        if self.shape == "arch" and (self.rise_m > self.span_m / 2 or self.rise_m >= self.height_m):
            raise Invalid("rise_m", "The rise must be at most half the span, and less than the height.")
        if self.shape == "horseshoe":
            if not (len(self.arcs) <= 10 and 90 < sum(arc.angle_deg for arc in self.arcs) < 180):
                raise Invalid("arcs", "Give up to 10 arcs whose angles add up to between 90° and 180°.")
            try:
                self.profile(0.3)
            except ValueError as error:
                raise Invalid("arcs", f"{error} Lower invert_rise_m, or shorten the last arc.") from None
        return self

    def profile(self, thickness_m: float) -> profile.Profile:
        if self.shape == "circle":
            return profile.circle(self.span_m, thickness_m)
        if self.shape == "box":
            return profile.box(self.span_m, self.height_m, thickness_m)
        if self.shape == "arch":
            return profile.arch(self.span_m, self.height_m, self.rise_m, thickness_m)
        arcs = [(arc.radius_m, math.radians(arc.angle_deg)) for arc in self.arcs]
        return profile.horseshoe(arcs, self.invert_rise_m, thickness_m)


class GroundLayer(Section):
    name: str | None = fields.text("Name of the layer", None)
    thickness_m: Quantity = quantity("Thickness; the last layer reaches to any depth", POSITIVE, (0.1, 500), IF_NEEDED)
    unit_weight_kn_per_m3: Quantity = quantity("Bulk weight, with its water", NON_NEGATIVE, (LIGHTEST_BULK, 30))
    lateral_ratio: Quantity = quantity("If not the ground's", _RATIO, (0, 2), IF_NEEDED)
    cohesion_kpa: Quantity = quantity("If not the ground's (terzaghi)", NON_NEGATIVE, (0, 2000), IF_NEEDED)
    friction_deg: Quantity = quantity("If not the ground's (terzaghi)", Range(0, 80), (5, 60), IF_NEEDED)


class Ground(Section):
    pressure: str = fields.choice("How the vertical pressure is found", ("rock", "overburden", "terzaghi", "given"))
    rock_class: int | None = fields.whole("Class I to VI of the Chinese code, as 1 to 6 (rock)", 1, 6, None)
    depth_m: Quantity = quantity("From the surface to the outside of the crown", POSITIVE, (1, 300), IF_NEEDED)
    unit_weight_kn_per_m3: Quantity = quantity(
        "Weight of even ground: buoyant with water_head_m, else bulk", NON_NEGATIVE, (7, 30), IF_NEEDED
    )
    layers: list[GroundLayer] = fields.table("The ground from the surface down, in place of one weight", [])
    surcharge_kpa: Quantity = load("Load on the surface", NON_NEGATIVE, (0, 500), 0)
    water_depth_m: Quantity = load(
        "From the surface down to the water table; negative under open water", SIGNED, (-100, 300), IF_NEEDED
    )
    cohesion_kpa: Quantity = quantity("Cohesion (terzaghi)", NON_NEGATIVE, (0, 2000), 0)
    friction_deg: Quantity = quantity("Angle of friction (terzaghi)", Range(0, 80), (5, 60), IF_NEEDED)
    vertical_kpa: Quantity = load("Pressure on the roof (given)", NON_NEGATIVE, (5, 5000), IF_NEEDED)
    floor_kpa: Quantity = load("Upward pressure on the floor, beside the springs' reaction", NON_NEGATIVE, (0, 5000), 0)
    lateral_ratio: Quantity = quantity("Lateral over vertical effective pressure", _RATIO, (0, 2), IF_NEEDED)
    pressure_factor: Quantity = model_error("Error of the pressure model, or the lining's share", FACTOR, (0.1, 3), 1)
    water_head_m: Quantity = load(
        "Water level above the crown, in place of water_depth_m; dry with neither", SIGNED, (-50, 300), IF_NEEDED
    )
    spring_mpa_per_m: Quantity = quantity("Modulus of subgrade reaction", Range(0.1), (2, 5000), IF_NEEDED)
    modulus_mpa: Quantity = quantity(
        "Young's modulus of the ground, in place of the spring", Range(0.1), (2, 1e5), IF_NEEDED
    )
    poisson_ratio: Quantity = quantity("Of the ground, with its modulus", Range(0, 0.49), (0.1, 0.45), 0.3)

    @model_validator(mode="after")
    def _complete(self) -> "Ground":
        if (self.pressure == "rock") != (self.rock_class is not None):
            raise Invalid("rock_class", 'Give a rock class with pressure = "rock", and only then.')
        if len(self.given("spring_mpa_per_m", "modulus_mpa")) != 1:
            raise Invalid("spring_mpa_per_m", "Give one of spring_mpa_per_m and modulus_mpa.")
        if len(self.given("water_head_m", "water_depth_m")) > 1:
            raise Invalid("water_head_m", "water_depth_m gives the water table already. Remove one of the two.")
        if self.layers and self.given("unit_weight_kn_per_m3"):
            raise Invalid("unit_weight_kn_per_m3", "The layers give the weights already. Remove one of the two.")
        if len(self.layers) > _MOST_LAYERS:
            raise Invalid("layers", f"The limit is {_MOST_LAYERS} layers. Merge similar ones.")
        names = [layer.name or str(number) for number, layer in enumerate(self.layers, 1)]
        for number, name in enumerate(names, 1):
            if name in names[: number - 1]:
                raise Invalid(f"layers.{number}.name", f'"{name}" is used twice. Give each layer a name of its own.')
        return self

    @property
    def is_wet(self) -> bool:
        return bool(self.given("water_head_m", "water_depth_m"))
