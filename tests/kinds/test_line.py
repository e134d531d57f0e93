import tomllib
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from tests.studies import lines
from tests.support import STANDARD, codes, custom, from_keys, keys_of, normal, tables
from tunnelcli import CaseError, analyse
from tunnelcli.inputs.chainage import metres
from tunnelcli.kinds.registry import KINDS

AT = np.arange(5.0, 600, 10)
WEAK = (AT > 200) & (AT < 300)


def short(result):
    """Where the stretches that miss the design life start."""
    rows = tables(result)["line"]
    return [
        row["from_m"] for row in rows if row["life_years"] is not None and row["life_years"] < result.design_life_years
    ]


def covers(means, at=AT, seed=0, **more):
    values = means * np.exp(0.15 * np.random.default_rng(seed).standard_normal(at.size))
    return {"age_years": 45, "chainage_m": at.tolist(), "cover_mm": values.round().tolist(), **more}


def surveyed(*inspections, **more):
    return analyse(from_keys(lines.designed(600, *inspections, **more)))


def linear(beta, share, length):
    """Two inputs, so that the plane is found and not given."""
    return tables(
        analyse(
            custom(
                f"{beta} + (100 - t) / 50 - 0.6 * x - 0.8 * y",
                {"x": STANDARD, "y": STANDARD},
                line={"start_m": 0, "end_m": length},
                updating={"common_share": share},
                criteria={"g": {"target_beta": beta}},
                analysis={"years": [100]},
            )
        )
    )


@pytest.mark.parametrize(("beta", "share"), [(1.3, 0.3), (0.5, 0.6), (2.3, 0.1)])
def test_the_extent_matches_the_closed_form(beta, share):
    (row,) = linear(beta, share, 10_000)["extent"]
    ends = [(beta - z * share**0.5) / (1 - share) ** 0.5 for z in stats.norm.ppf([0.05, 0.95])]
    found = stats.norm.isf([row[key] / 10_000 for key in ("metres", "metres_low", "metres_high")])
    assert found == pytest.approx([beta, *ends], abs=0.05)


@pytest.mark.parametrize(("beta", "share", "places"), [(3.8, 0.3, 100), (3, 0.7, 500), (4.3, 0.1, 30)])
def test_the_length_effect_matches_quadrature(beta, share, places):
    nodes, weights = np.polynomial.hermite_e.hermegauss(120)
    standing = stats.norm.cdf((beta - share**0.5 * nodes) / (1 - share) ** 0.5) ** places @ weights / weights.sum()
    (row,) = linear(beta, share, 10 * places)["whole_length"]
    assert (row["beta_place"], row["beta"]) == pytest.approx((beta, stats.norm.ppf(standing)), abs=0.05)


def test_a_bad_pour_is_a_step_with_its_own_life():
    truth = lines.Truth(np.where(WEAK, 22.0, 48), np.full(60, 32.0), (0.16, 0.1))
    result = surveyed(truth.readings(np.random.default_rng(1), every=2))
    assert (result.verdict, short(result), codes(result)) == ("fail", [200, 250], [])
    assert result.governing.life_years == pytest.approx(truth.life(WEAK), rel=0.15)
    (row,) = tables(result)["extent"][-1:]
    assert row["metres_low"] < 10 * truth.pf(100).sum() < row["metres_high"]
    assert row["metres_below_target"] == result.design["metres_below_target"] == 100


def test_a_stretch_with_no_readings_is_uncertain_and_not_average():
    result = surveyed(covers(48, AT[~WEAK].repeat(3)), analysis={"horizon_years": 3000})
    rows = {row["from_m"]: row for row in tables(result)["line"]}
    read, unread = rows[450], rows[250]
    assert (result.verdict, unread["readings"], read["readings"]) == ("pass", 0, 15)
    assert unread["life_low_years"] < read["life_low_years"] < read["life_high_years"] < unread["life_high_years"]


def test_a_weak_crown_is_not_averaged_with_its_walls():
    result = surveyed(covers(np.where(WEAK, 22, 48), zone="Crown"), covers(60, AT.repeat(3), 1, zone="wall"))
    assert {(row["from_m"], row["zone"]) for row in tables(result)["worst_stretches"][:2]} == {
        (200, "crown"),
        (250, "crown"),
    }
    assert short(result) == [200, 250]


def test_known_differences_give_each_part_its_own_life(tmp_path):
    (tmp_path / "d.csv").write_text("chainage,environment.co2_percent\nK0+130,0.6\nK0+300,0.3\n")
    keys = lines.designed(600, analysis={"horizon_years": 1000}, materials={"cube_strength_mpa": 32})
    keys["line"]["differences"] = str(tmp_path / "d.csv")
    result, sigma = analyse(from_keys(keys)), np.log1p(0.2**2) ** 0.5
    for row in tables(result)["line"]:
        co2 = 0.15 if row["to_m"] <= 130 else 0.6 if row["to_m"] <= 300 else 0.3
        life = (45 * np.exp(-(sigma**2) / 2 - 1.3 * sigma) / lines.carbonation_rate(32, co2)) ** 2
        assert row["life_years"] == pytest.approx(life, rel=0.015)
    assert (result.verdict, short(result)[0]) == ("fail", 130)


def test_pooled_readings_that_differ_along_the_tunnel_are_no_pass():
    keys = {key: value for key, value in lines.designed(600).items() if key != "line"}
    odd, even = (analyse(from_keys(keys | {"inspections": [covers(own)]})) for own in (np.where(WEAK, 33, 60), 55))
    assert (odd.verdict, even.verdict, codes(even)) == ("inconclusive", "pass", [])
    assert "cover_mm from 2" in next(n.message for n in odd.warnings if n.code == "differs-along-tunnel")


def test_sound_tunnels_seldom_draw_that_warning():
    keys = {key: value for key, value in lines.designed(600).items() if key != "line"}
    cases = (from_keys(keys | {"inspections": [covers(45, seed=seed)]}) for seed in range(100))
    assert sum(bool(case.warnings) for case in cases) <= 1


def test_a_sheet_whose_chainages_are_words_still_opens_without_a_line(tmp_path):
    (tmp_path / "s.csv").write_text("chainage,zone,cover_mm\nnear the portal,1,40\n12+6,,44\n,B,47\n")
    keys = lines.designed(600, {"age_years": 45, "file": str(tmp_path / "s.csv")})
    with pytest.raises(CaseError, match="near the portal"):
        from_keys(keys)
    del keys["line"]
    assert sorted(value for visit in from_keys(keys).keys.inspections for value in visit.cover_mm) == [40, 44, 47]


def test_custom_readings_by_chainage():
    at, weak = AT.repeat(10), WEAK.repeat(10)
    values = np.where(weak, 7, 10) + 0.8 * np.random.default_rng(2).standard_normal(at.size)
    seen = {"age_years": 0, "expression": "R", "error": 0.1, "values": values.tolist(), "chainage_m": at.tolist()}
    keys = {"line": {"start_m": 0, "end_m": 600}, "criteria": {"g": {"target_beta": 3}}, "inspections": [seen]}
    result = analyse(custom("R - 5", {"R": normal(10, 1)}, **keys))
    assert (result.verdict, short(replace(result, design_life_years=1))) == ("fail", [200, 250])
    assert result.curves[0].points[0].beta == pytest.approx((7 - 5) / 0.8, abs=0.25)


@pytest.mark.parametrize(
    ("keys", "seen"),
    [
        (
            keys_of("coastal-segment") | {"geometry": {"cover_mm": normal(130, 10), "bar_diameter_mm": 20}},
            {"cover_mm": (135, 85)},
        ),
        (keys_of("roof-slab"), {"bar_loss_percent": (1, 14)}),
        (tomllib.loads(KINDS["capacity"].starter()), {"cube_strength_mpa": (42, 14)}),
    ],
    ids=["coastal-design", "condition", "capacity"],
)
def test_every_kind_finds_its_weak_stretch(keys, seen):
    ((key, (sound, weak)),) = seen.items()
    values = np.where(WEAK, weak, sound) * np.exp(0.08 * np.random.default_rng(3).standard_normal(AT.size))
    visit = {"age_years": 30, "chainage_m": AT.tolist(), key: values.round(1).tolist()}
    result = analyse(from_keys(keys | {"line": {"start_m": 0, "end_m": 600, "stretch_m": 100}, "inspections": [visit]}))
    assert (result.verdict, result.design["governing_from_m"]) == ("fail", 200)
    assert "no-solution" not in codes(result)


@pytest.mark.parametrize(
    ("written", "place"),
    [
        ("K12+600", 12600),
        ("DK12 + 050.5", 12050.5),
        ("12+600,5", 12600.5),
        ("Ch. 850", 850),
        ("12.6 km", 12600),
        ("K-0+020", -20),
        ("ＺＫ３＋２００", 3200),
    ],
)
def test_chainages_as_people_write_them(written, place):
    assert metres(written) == place


@pytest.mark.parametrize(
    ("change", "told"),
    [
        ({"line": {"start_m": 600, "end_m": 0}}, "swap the two"),
        ({"line": {"start_m": "K0+5", "end_m": 600}}, "three digits"),
        ({"line": {"start_m": 0, "end_m": 600_000}}, "limit is 1,000 stretches"),
        ({"inspections": [{"age_years": 45, "cover_mm": [40], "chainage_km": 12}]}, "12000 m, off the line"),
        ({"inspections": [{"age_years": 45, "cover_mm": [40, 41, 42], "chainage_m": [1, 2]}]}, "one for each"),
        ({"inspections": [{"age_years": 45, "cover_mm": [40]}]}, "No reading has a chainage"),
        ({"analysis": {"solve": "geometry.cover_mm"}}, "Stretches differ"),
    ],
)
def test_bad_lines_are_refused_with_the_mend(change, told):
    with pytest.raises(CaseError, match=told):
        from_keys(lines.designed(600) | change)
