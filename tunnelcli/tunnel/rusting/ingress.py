"""How carbonation and chloride move into the cover, by the model that a case chooses."""

from dataclasses import dataclass

import numpy as np

from tunnelcli.arrays import Array
from tunnelcli.formulas import carbonation, chloride
from tunnelcli.formulas.coating import Transport
from tunnelcli.reliability.model.variables import Sample, Variable
from tunnelcli.result import Formula
from tunnelcli.tunnel.rusting.keys import Chloride, RustingCase
from tunnelcli.tunnel.sources import FIB, WANG


def _front(x: Sample, case: RustingCase) -> tuple[Array, Array | float]:
    """k and n of the carbonation depth k·t^n."""
    keys, air = case.carbonation, case.environment
    humidity = x[air.relative_humidity]
    if keys.model == "niu":
        factors = (
            (1.4 if case.geometry.bar_position == "corner" else 1.0) * x[keys.casting_factor] * x[keys.stress_factor]
        )
        strength = x[case.materials.cube_strength_mpa]
        return carbonation.niu_coefficient(x[air.temperature_c], humidity, x[air.co2_percent], strength, factors), 0.5
    weather = np.zeros(())
    if keys.time_of_wetness.mean > 0:
        weather = carbonation.fib_weather_exponent(
            x[keys.driving_rain], x[keys.time_of_wetness], x[keys.weather_exponent]
        )
    tested = x[keys.inverse_resistance_mm2_per_year_per_kg_m3] * x[keys.resistance_factor]
    resistance = x[keys.test_factor] * tested + x[keys.test_error_mm2_per_year_per_kg_m3]
    curing = (x[keys.curing_days] / 7) ** x[keys.curing_exponent]
    return carbonation.fib_coefficient(humidity, curing, resistance, x[keys.co2_kg_per_m3], weather), 0.5 - weather


def carbonation_depth(x: Sample, case: RustingCase, t: Array) -> Array:
    coefficient, exponent = _front(x, case)
    return np.asarray(coefficient * t**exponent)


def carbonation_time(x: Sample, case: RustingCase, cover: Variable) -> Array:
    depth = x[cover]
    if case.carbonation.remnant:
        humidity, strength = x[case.environment.relative_humidity], x[case.materials.cube_strength_mpa]
        depth = depth - carbonation.remnant(depth, humidity, strength)
    return carbonation.time_to_depth(depth, *_front(x, case))


def _chloride(x: Sample, case: RustingCase) -> tuple[Chloride, Array]:
    keys = case.chloride
    assert keys is not None
    migration, temperature = (
        x[keys.migration_mm2_per_year] * x[keys.migration_factor],
        x[case.environment.temperature_c],
    )
    return keys, chloride.fib_diffusion(migration, temperature, x[keys.activation_k], x[keys.ageing_exponent])


@dataclass(frozen=True)
class Salt:
    """Chloride on its way to one depth through bare concrete, which it starts to enter after `delay`.

    It takes `years` to reach the `threshold`, a share of the surface's content.
    """

    transport: Transport
    threshold: Array
    years: Array
    delay: Variable | None = None


def salt(x: Sample, case: RustingCase, depth: Array, delay: Variable | None = None) -> Salt:
    keys, transport = _chloride(x, case)[0], chloride_transport(x, case, depth)
    initial = x[keys.initial_percent]
    threshold = (x[keys.threshold_percent] - initial) / (x[keys.surface_percent] - initial)
    return Salt(transport, threshold, chloride_time(x, case, depth), delay)


def chloride_time(x: Sample, case: RustingCase, depth: Array) -> Array:
    keys, diffusion = _chloride(x, case)
    contents = x[keys.threshold_percent], x[keys.initial_percent], x[keys.surface_percent]
    return chloride.fib_arrival_time(*contents, depth - x[keys.convection_mm], diffusion, x[keys.ageing_exponent])


def chloride_transport(x: Sample, case: RustingCase, depth: Array) -> Transport:
    keys, diffusion = _chloride(x, case)
    return Transport.aged(depth - x[keys.convection_mm], diffusion, x[keys.ageing_exponent])


def carbonation_formulas(case: RustingCase) -> list[Formula]:
    if case.carbonation.model == "fib":
        return [_FIB_CARBONATION]
    return [_NIU, _REMNANT] if case.carbonation.remnant else [_NIU]


_NIU = Formula(
    "Carbonation",
    "x = k√t,  k = 3·kj·√(CO₂/0.03)·kp·ks·T^0.25·RH^1.5·(1 − RH)·(57.94/f − 0.76)",
    f"{WANG}, Eqs. 3 and 4, in the form of the Chinese standard (secondary)",
)
_REMNANT = Formula("Remnant", "x0 = 4.86(−RH² + 1.5RH − 0.45)(c − 5)(ln f − 2.3)", "The Chinese standard (secondary)")
_FIB_CARBONATION = Formula(
    "Carbonation",
    "x = √(2·ke·kc·(kt·R + εt)·Cs·t)·W,  ke = ((1 − RH⁵)/(1 − 0.65⁵))^2.5,  kc = (days/7)^bc,  "
    "W = (0.0767/t)^((pSR·ToW)^bw / 2)",
    FIB,
)
FIB_CHLORIDE = Formula(
    "Chloride", "C = C0 + (Cs − C0)·erfc((c − Δx)/(2√(Dt))),  D = exp(be(1/293 − 1/T))·D_RCM·(0.0767/t)^a", FIB
)
