import math

import pytest
from scipy import stats

from tests.support import from_keys, keys_of, normal, run
from tunnelcli import analyse

# With a fixed rate and section, everything follows from the normal year of initiation.
SIMPLE = {
    "corrosion.initiation_years": normal(20, 4),
    "corrosion.rate_mm_per_year": 0.02,
    "geometry.effective_depth_mm": 170,
    "materials.concrete_strength_mpa": 22,
    "materials.steel_strength_mpa": 440,
    "loads.moment_knm": 48,
    "survey": {"age_years": 35, "counts": [0, 50, 40, 10, 0]},
}
START = stats.norm(20, 4)


def years_to(loss):
    return 8 * (1 - math.sqrt(1 - loss)) / 0.02


def moment(loss):
    force = 440 * 8 * math.pi * 64 * (1 - loss)
    return (1 - loss) * force * 170 * (1 - force / (2 * 22 * 1000 * 170)) / 1e6


@pytest.fixture(scope="module")
def tables():
    return run("roof-slab", SIMPLE, years=[35]).to_dict()["tables"]


def test_shares_and_the_survey(tables):
    second, third = (START.cdf(35 - years_to(loss)) for loss in (0.02, 0.07))
    (shares,) = tables["category_shares"]
    assert [shares["I"], shares["II"]] == pytest.approx([1 - second, second - third], abs=0.003)
    assert (tables["survey"][1]["observed"], tables["survey"][1]["predicted"]) == (
        50,
        pytest.approx(100 * (second - third), abs=0.3),
    )


def test_repair_years(tables):
    expected = [START.ppf(0.1) + years_to(loss) for loss in (0.02, 0.07, 0.15, 0.25)]
    assert [row["due_years"] for row in tables["repairs_due"]] == pytest.approx(expected, abs=0.1)


def test_losses_and_no_failure_fields(tables):
    def margin_loss(loss):
        return 100 * (moment(0) - moment(loss)) / (moment(0) - 48)

    median = 1 - (1 - 0.3 / 8) ** 2
    assert [tables["losses"][0][key] for key in ("kc_50", "ksm_50")] == pytest.approx(
        [100 * median, margin_loss(median)], abs=0.1
    )
    assert tables["margin_loss"][2]["ksm_50"] == pytest.approx(margin_loss(0.15), abs=0.1)
    field = {(row["kc"], row["ksm"]): row["probability"] for row in tables["no_failure"]}
    assert field[7, 100] == pytest.approx(START.sf(35 - years_to(0.07)), abs=0.003)
    assert field[40, 20] < field[7, 100] < field[40, 30]


@pytest.mark.parametrize(("waterproofing", "expected"), [(5, 5 + 10), (90, (20 / 3.10896) ** 2)])
def test_the_earlier_of_two_attacks_starts_corrosion(waterproofing, expected):
    keys = keys_of("roof-slab")
    keys["geometry"]["cover_mm"], keys["materials"]["cube_strength_mpa"] = 20, 30
    keys["environment"] = {"temperature_c": 16, "relative_humidity": 0.64, "co2_percent": 0.12}
    keys |= {"carbonation": {"stress_factor": 1.2}, "corrosion": {"rate_mm_per_year": 0.02}}
    keys["chloride"] = {
        "waterproofing_years": waterproofing,
        "cover_mm": 2 * 0.476936 * 100,
        "surface_percent": 2,
        "threshold_percent": 1,
        "migration_mm2_per_year": 1000,
        "migration_factor": 1,
        "ageing_exponent": 0,
        "activation_k": 0,
    }
    assert analyse(from_keys(keys)).curve("category_iv").life_years == pytest.approx(
        expected + years_to(0.15), rel=1e-3
    )
