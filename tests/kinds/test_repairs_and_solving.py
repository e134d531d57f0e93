import pytest

from tests.kinds.test_durability import FIXED, RATE, K
from tests.support import codes, custom, from_keys, keys_of, normal, run
from tunnelcli import CaseError, analyse

FIRST, SECOND = (30 / K) ** 2, 1.35 * 0.0505 / RATE
JOINT = {**FIXED, "criteria.life_rule": "joint", "analysis.horizon_years": 1000}


@pytest.mark.parametrize(
    ("repairs", "initiation", "cracking"),
    [
        ([{"year": 50, "ingress_factor": 0.5}], 50 + 2 * (FIRST - 50), 50 + 2 * (FIRST - 50) + SECOND),
        ([{"year": 50, "ingress_factor": 0.5, "coating_life_years": 20}], FIRST + 10, FIRST + 10 + SECOND),
        ([{"year": 120, "corrosion_factor": 0.25}], FIRST, 120 + 4 * (FIRST + SECOND - 120)),
        ([{"year": 120, "new_cover_mm": 30}], FIRST, 120 + FIRST + SECOND),
        ([{"year": 160, "new_cover_mm": 30}, {"year": 80, "new_cover_mm": 30}], 160 + FIRST, 160 + FIRST + SECOND),
        ([{"year": 250, "new_cover_mm": 30}], FIRST, FIRST + SECOND),
    ],
)
def test_repairs_by_hand(repairs, initiation, cracking):
    result = run("railway-durability", JOINT | {"repairs": repairs})
    assert [curve.life_years for curve in result.curves[:2]] == pytest.approx([initiation, cracking], rel=1e-3)


def test_steel_lost_before_new_cover_stays_lost():
    changes = {
        "corrosion": {"initiation_years": 10, "rate_mm_per_year": 0.02},
        "repairs": [{"year": 30, "new_cover_mm": 30}],
    }
    result = run("roof-slab", changes, years=[50])
    assert result.curve("category_iv").life_years == pytest.approx(20 + 400 * (1 - 0.85**0.5), rel=1e-3)


def test_the_latest_year_in_closed_form():
    keys = keys_of("roof-slab")
    keys["corrosion"] = {"initiation_years": normal(20, 4), "rate_mm_per_year": 1}
    keys["criteria"] = {"design_life_years": 30, "category_ii": {"target_beta": 1}}
    result = analyse(from_keys(keys | {"repairs": [{"year": 2, "ingress_factor": 0.2}], "analysis": {"years": [30]}}))
    # The place that just meets the target needs 16 years of ingress: r + 0.2(29.92 − r) = 16.
    assert result.design["latest_repair_year"] == pytest.approx((16 - 0.2 * 29.92) / 0.8, abs=0.05)
    assert result.design["unrepaired_life_years"] == pytest.approx(16.08, abs=0.05)


def test_a_repair_that_cannot_help_says_so():
    result = run(
        "railway-durability",
        {"criteria.life_rule": "joint", "repairs": [{"year": 20, "ingress_factor": 0.9}]},
        years=[100],
    )
    assert result.design["latest_repair_year"] is None
    assert "repair-not-enough" in codes(result)


@pytest.mark.parametrize(
    ("key", "target", "expected"), [("R", 2, 10), ("variables.R.mean", 4.5, 12.5), ("S", 2, 17), ("k", 2, 0.15)]
)
def test_solving_in_closed_form(key, target, expected):
    variables = {"R": normal(22, 0.6), "S": normal(5, 0.8), "k": 0.03}
    criteria = {"g": {"target_beta": target}}
    design = analyse(custom("R - S - k * t", variables, criteria=criteria, analysis={"solve": key})).design
    assert design["value"] == pytest.approx(expected, rel=0.005)
    assert design["value_low"] < design["value"] < design["value_high"]


@pytest.mark.parametrize(
    ("name", "key"),
    [
        ("railway-durability", "geometry.cover_mm"),
        ("railway-capacity-as-published", "section.concrete_strength_mpa"),
        ("heat-given-forces", "geometry.thickness_mm"),
        ("invert-given-stresses", "materials.tensile_strength_mpa"),
        ("roof-slab", "corrosion.initiation_years"),
    ],
)
def test_the_solved_value_just_meets_the_criteria(name, key):
    changes = {"criteria.life_rule": "joint", "criteria.carbonation.target_beta": 1} if "capacity" in name else {}
    value = run(name, changes | {"analysis.solve": key}, years=[50]).design["value"]
    where = key if name.startswith("heat") else f"{key}.mean"
    assert [run(name, changes | {where: value * step}, years=[50]).verdict for step in (0.96, 1.04)] == ["fail", "pass"]


def test_an_input_that_cannot_decide_has_no_solution():
    result = analyse(
        custom(
            "R - 5 + 0 * a", {"R": normal(6, 1), "a": 1}, criteria={"g": {"target_beta": 2}}, analysis={"solve": "a"}
        )
    )
    assert (result.design["value"], codes(result)) == (None, ["no-solution"])


def test_an_unknown_input_is_refused():
    with pytest.raises(CaseError, match=r"Did you mean geometry\.cover_mm"):
        run("railway-durability", {"analysis.solve": "geometry.cover"})
