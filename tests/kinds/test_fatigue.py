import math

import numpy as np
import pytest
from scipy import integrate

from tests.support import betas, from_keys, keys_of, run
from tunnelcli import analyse
from tunnelcli.formulas import fatigue


def fixed_case(point=None, **tables):
    point = point or {"state": "tension", "static_stress_mpa": 0.3, "train_stress_mpa": 1.2}
    keys = {
        "kind": "fatigue",
        "materials": {"tensile_strength_mpa": 3, "compressive_strength_mpa": 30},
        "traffic": {"trains_per_day": 100, "cycles_per_train": 4},
        "loads": {"points": [{"name": "p", **point}]},
        "criteria": {"fatigue": {"target_beta": 1.5}},
    }
    return analyse(from_keys(keys | tables)).curves[0].life_years


@pytest.mark.parametrize(
    ("curve", "lg_n"),
    [
        ({"tension_curve": "fib-2010"}, 6),
        ({"tension_curve": "cornelissen"}, 14.81 - 7.26 + 0.279),
        ({"tension_curve": "song"}, 16.67 - 8.38 + 0.517),
        ({"tension_curve": "tepfers"}, 0.5 / (0.0685 * 0.8)),
        ({"tension_curve": "power", "tension_fatigue_ratio": 0.55}, math.log10(2e6 * 1.1**19.38)),
        ({"tension_curve": {"a": 13, "b": 14, "c": 2}}, 6.2),
    ],
)
def test_life_without_decay_is_cycles_to_failure_over_cycles_a_year(curve, lg_n):
    life = fixed_case(fatigue={"decay_linear": 0, **curve}, analysis={"horizon_years": 10_000})
    assert life == pytest.approx(10**lg_n / 146_000, rel=2e-4)


def test_compression_curves_by_hand():
    curves, y = fatigue.CURVES["compression"], 0.63 / 1.177
    assert curves["song"](0.7, 0.1) == pytest.approx(0.2885 / 0.0618)
    assert curves["fib-2010"](0.7, 0.1) == pytest.approx(2.4 / (1 - y))
    assert curves["fib-2010"](0.4, 0.1) == pytest.approx(
        8 + 8 * math.log(10) / (y - 1) * (y - 0.1) * math.log10(0.3 / (y - 0.1))
    )


def test_a_spectrum_under_decay_matches_adaptive_integration():
    trains = [
        {"name": "light", "trains_per_day": 200, "stress_factor": 0.5},
        {"name": "heavy", "trains_per_day": 2, "stress_factor": 0.8},
    ]
    life = fixed_case(traffic={"cycles_per_train": 4, "trains": trains}, fatigue={"decay_quadratic": 1e-5})

    def rate(t):
        strength = 3 * (1 - 0.005 * t + 1e-5 * t * t)
        return sum(1460 * n * 10 ** (-12 * (1 - (0.3 + 1.2 * k) / strength)) for n, k in ((200, 0.5), (2, 0.8)))

    assert integrate.quad(rate, 0, life)[0] == pytest.approx(1, rel=2e-3)


def test_with_no_trains_failure_is_when_the_strength_falls_to_the_stress():
    assert fixed_case(traffic={"trains_per_day": 0, "cycles_per_train": 4}) == pytest.approx(100, rel=1e-3)


@pytest.mark.parametrize(
    ("axial", "moment", "safety"),
    [(6000, 180, (1 + 0.0648 - 0.12569 + 0.015444) * 1.5), (600, 90, 1.75 * 900 / 2 / 600)],
)
def test_the_static_check(axial, moment, safety):
    criteria = {"fatigue": {"target_beta": 1}, "static": {"target_beta": 3}}
    life = fixed_case(
        {"state": "static", "axial_kn": axial, "moment_knm": moment}, geometry={"thickness_mm": 300}, criteria=criteria
    )
    assert life == pytest.approx(200 * (1 - 1 / safety), rel=1e-3)


def test_moment3_is_close_to_sampling_where_beta_is_under_4():
    sampled, approximate = (run("invert-given-stresses", method=method) for method in ("auto", "moment3"))
    for curve in sampled.curves:
        exact, found = np.array(betas(sampled, curve.name)), np.array(betas(approximate, curve.name))
        assert found[exact < 4] == pytest.approx(exact[exact < 4], abs=0.15)


def test_computed_stresses_follow_hetenyi():
    keys = keys_of("subway-invert")
    keys["ground"] |= {"pressure_factor": 1, "lateral_ratio": 0.3, "spring_mpa_per_m": 200}
    keys["traffic"] |= {"load_spread_m": 0.05, "axle_spacing_m": 10, "bogie_gap_m": 30}
    stresses = analyse(from_keys(keys), method="qmc", samples=1024).to_dict()["tables"]["stresses"]
    moment = 14 * 9.81 * 1.48 / 3 / (4 * (2e5 / (4 * 30e6 * 0.3**3 / 12)) ** 0.25)
    assert stresses[0]["train_stress_mpa"] == pytest.approx(6 * moment / 0.09 / 1000, rel=0.03)
