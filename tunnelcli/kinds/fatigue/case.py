"""The limit states of a fatigue case."""

from collections.abc import Callable
from functools import partial, reduce

import numpy as np

from tunnelcli.arrays import Array
from tunnelcli.formulas import fatigue, section
from tunnelcli.inputs.section import Invalid
from tunnelcli.kinds.fatigue.keys import FatigueKeys, OwnCurve, StressPoint, TrainKeys
from tunnelcli.kinds.fatigue.stresses import POINTS, InvertStresses
from tunnelcli.reliability.model.limit_state import Decaying, Loaded
from tunnelcli.reliability.model.variables import Sample
from tunnelcli.result import Formula, Notice, Unchecked
from tunnelcli.tunnel.base import Assessment, Check, out_of_range
from tunnelcli.tunnel.lining.given import check_names, is_analysed

Pair = Callable[[Sample], tuple[Array, Array]]
Forces = Callable[[Sample], tuple[tuple[Array, Array], ...]]
Scale = Callable[[Sample, TrainKeys], Array | float]

_SOURCE = "Reconstructed from the text of a study of subway inverts, whose equations are missing"
_FORMULAS = (
    Formula("Stress level", "S = σ/(f·y),  y = 1 − k1·t + k2·t²", _SOURCE),
    Formula("Miner's sum", "D = Σ∫ n/N(Smax, Smin) dτ; failure at D ≥ limit or Smax ≥ 1", _SOURCE),
)
_STATIC = Formula(
    "Static check",
    "r ≤ 0.2: N ≤ Kp(1 + 0.648r − 12.569r² + 15.444r³)·fc·y·b·h;  else N ≤ Kp·1.75·ft·y·b·h/(6r − 1)",
    "Secondary",
)
_BEAM = Formula("Along the tunnel", "A beam on springs under four axles, each P(1 + impact·v)", "Hetényi")
_CURVE_TEXTS = {
    (
        "compression",
        "fib-2010",
    ): "lg N = 8(Smax − 1)/(Y − 1), logarithmic beyond 8; Y = (0.45 + 1.8Smin)/(1 + 1.8Smin − 0.3Smin²)",
    ("tension", "fib-2010"): "lg N = 12(1 − Smax)",
    ("compression", "song"): "Smax = 0.9885 − 0.0618 lg N",
    ("tension", "song"): "lg N = 16.67 − 16.76Smax + 5.17Smin",
    ("tension", "cornelissen"): "lg N = 14.81 − 14.52Smax + 2.79Smin",
    **{(state, "tepfers"): "Smax = 1 − 0.0685(1 − Smin/Smax) lg N" for state in fatigue.CURVES},
    **{(state, "power"): f"N = N0(Sr/Smax)^{m}" for state, m in fatigue.POWER_EXPONENTS.items()},
}
_OMISSIONS = (Unchecked("shear", "use capacity"), Unchecked("bar_fatigue", "not modelled"))
_MOST_TRAINS, _FASTEST = 50, 120


class FatigueCase(FatigueKeys):
    def _curve(self, x: Sample, state: str) -> fatigue.SNCurve:
        chosen = getattr(self.fatigue, f"{state}_curve")
        if isinstance(chosen, OwnCurve):
            return fatigue.linear(x[chosen.a], x[chosen.b], x[chosen.c])
        if chosen == "power":
            level = x[getattr(self.fatigue, f"{state}_fatigue_ratio")]
            return fatigue.power(x[self.fatigue.reference_cycles], level, fatigue.POWER_EXPONENTS[state])
        return fatigue.CURVES[state][chosen]

    def _curve_formula(self, state: str) -> Formula:
        chosen, name = getattr(self.fatigue, f"{state}_curve"), f"S-N curve in {state}"
        if isinstance(chosen, OwnCurve):
            return Formula(name, "lg N = a − b·Smax + c·Smin", "The case")
        mark = (
            "the study's exponents"
            if chosen == "power"
            else "secondary"
            if (state, chosen) == ("compression", "fib-2010")
            else "unchecked"
        )
        return Formula(name, _CURVE_TEXTS[state, chosen], f"{chosen} ({mark})")

    def _factor(self, x: Sample, train: TrainKeys, scale: Scale) -> Array:
        return x[self.train_input(train, "stress_factor")] * scale(x, train)

    def _levels(self, x: Sample, state: str, stresses: Pair, scale: Scale) -> tuple[tuple[Array, Array, Array], ...]:
        """For each type of train: cycles a year, and Smax and Smin at the first strength."""
        strength = x[
            self.materials.tensile_strength_mpa if state == "tension" else self.materials.compressive_strength_mpa
        ]
        still, added = (stress * x[self.loads.model_factor] / strength for stress in stresses(x))
        levels = []
        for train in self.trains:
            cycles = 365 * x[self.train_input(train, "trains_per_day")] * x[self.train_input(train, "cycles_per_train")]
            loaded = still + added * self._factor(x, train, scale)
            levels.append((cycles, np.maximum(np.maximum(still, loaded), 0), np.maximum(np.minimum(still, loaded), 0)))
        return tuple(levels)

    def _fatigue_margin(
        self, state: str, stresses: Pair, scale: Scale, x: Sample, t: Array, factor: Array | float = 1.0
    ) -> Array:
        """The logarithm of the damage limit over the damage, with the stresses times `factor`."""
        levels, curve = x.once(self._levels, state, stresses, scale), self._curve(x, state)
        decay, limit = (x[self.fatigue.decay_linear], x[self.fatigue.decay_quadratic]), x[self.fatigue.damage_limit]
        peak = factor * reduce(np.maximum, (high for _, high, _ in levels)) / fatigue.least_strength_left(t, *decay)
        # Steep enough to be the lesser margin only where the stress is about to reach the strength.
        overload = -100 * np.log(np.maximum(peak, 1e-9))
        if not t.any():
            return overload
        damage = sum(
            cycles * t * fatigue.damage_a_cycle(curve, factor * high, factor * low, t, *decay)
            for cycles, high, low in levels
        )
        return np.asarray(np.minimum(np.log(limit) - np.log(damage), overload))

    def _static_safety(self, x: Sample, forces: Forces) -> Array:
        materials, factor = self.materials, x[self.loads.model_factor]
        keys = x[self.geometry.thickness_mm], x[materials.compressive_strength_mpa], x[materials.tensile_strength_mpa]
        return reduce(
            np.minimum, (section.plain_safety(1e3 * factor * n, 1e6 * factor * m, *keys) for n, m in forces(x))
        )

    def _static_margin(self, forces: Forces, x: Sample, t: Array) -> Array:
        safety = x.once(self._static_safety, forces)
        left = fatigue.least_strength_left(t, x[self.fatigue.decay_linear], x[self.fatigue.decay_quadratic])
        return np.log(np.maximum(x[self.fatigue.resistance_factor] * safety * left, 1e-9))

    def _given(self, point: StressPoint) -> Check:
        if point.state == "static":
            margin = partial(
                self._static_margin, lambda x: ((self.loads.pressing(x, point.axial_kn), x[point.moment_knm]),)
            )
            return Check(point.name, Decaying(margin), self.criteria.static)
        margin = partial(
            self._fatigue_margin,
            point.state,
            lambda x: (x[point.static_stress_mpa], x[point.train_stress_mpa]),
            lambda x, train: 1.0,
        )
        return Check(point.name, Loaded(margin, margin), self.criteria.fatigue)

    def _analysed(self, invert: InvertStresses) -> list[Check]:
        def forces(x: Sample) -> tuple[tuple[Array, Array], ...]:
            axial, moment, train_axial, train_moment = x.once(invert.forces)
            factors = [np.zeros(()), *(self._factor(x, train, invert.scale) for train in self.trains)]
            return tuple(
                pair for k in factors for pair in zip(axial + k * train_axial, moment + k * train_moment, strict=True)
            )

        margins = {
            name: partial(self._fatigue_margin, name.split("_")[1], partial(invert.stresses, name), invert.scale)
            for name in POINTS
        }
        checks = [Check(name, Loaded(margin, margin), self.criteria.fatigue) for name, margin in margins.items()]
        return [*checks, Check("static", Decaying(partial(self._static_margin, forces)), self.criteria.static)]

    def _too_fast(self) -> list[Notice]:
        speed = max(self.train_input(train, "speed_km_per_h").mean for train in self.trains)
        told = (
            f"The default dynamic factor holds to {_FASTEST} km/h, and a train runs at {speed:g}. "
            "Give traffic.impact_per_km_per_h from your own code or measurements."
        )
        return [out_of_range(told)] if speed > _FASTEST and not self.traffic.given("impact_per_km_per_h") else []

    def assess(self) -> Assessment:
        if len(self.traffic.trains) > _MOST_TRAINS:
            raise Invalid("traffic.trains", f"The limit is {_MOST_TRAINS} types of train. Merge similar ones.")
        check_names(self.traffic.trains, "traffic.trains")
        points = self.loads.points
        if is_analysed(self, points):
            invert = InvertStresses(self)
            formulas = [*_FORMULAS, *map(self._curve_formula, fatigue.CURVES), _STATIC, *invert.model.formulas, _BEAM]
            found = Assessment(
                self._analysed(invert),
                formulas,
                self._too_fast(),
                supplement=lambda findings: invert.report(),
                omissions=[Unchecked("ring", "only the invert; use capacity"), *_OMISSIONS],
                surfaces=[invert.surface],
            )
            return invert.model.described(found, self.criteria.fatigue)
        states = dict.fromkeys(point.state for point in points)
        if self.criteria.static and "static" not in states:
            raise Invalid("criteria.static", 'No point has state = "static". Add one, or remove this criterion.')
        formulas = [*_FORMULAS, *(_STATIC if state == "static" else self._curve_formula(state) for state in states)]
        doubts = self.loads.sign_doubts([point.axial_kn for point in points])
        omissions = [Unchecked("ring", "only the given points"), *_OMISSIONS]
        return Assessment([self._given(point) for point in points], formulas, doubts, omissions=omissions)
