"""Writes docs/reference.md, and the computed tables of docs/validation.md between their markers."""

import re

from tests.studies import reference
from tests.support import ROOT, data, run
from tunnelcli.outputs import wording
from tunnelcli.structure.profile import POINTS


def table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def at(result, curve, year):
    return wording.beta(next(point for point in result.curve(curve).points if point.t_years == year))


def railway():
    result, published = run("railway-durability"), data("published")["railway"]
    rows = []
    for curve in ("carbonation", "cracking_stage", "crack_width_stage"):
        points = published[curve]
        worst = max(points, key=lambda point: abs(float(at(result, curve, point[0])) - point[1]))
        for year, beta in sorted({tuple(points[0]), tuple(points[len(points) // 2]), tuple(points[-1]), tuple(worst)}):
            rows.append(
                [f"`{curve}`", f"{year:g}", f"{beta:.2f}", at(result, curve, year), "largest gap" * (year == worst[0])]
            )
    lives = [
        ["staged life", "", 77.5, f"{result.lives['staged']:.1f}", ""],
        ["joint life", "", "", f"{result.lives['joint']:.1f}", ""],
    ]
    return table(["curve", "year", "published", "computed", ""], rows + lives)


def capacity():
    results = [run(name) for name in ("railway-capacity-as-published", "railway-capacity")]
    points = [point for point in data("published")["railway"]["capacity_stage"] if point[0] in (5, 25, 50)]
    rows = [
        [f"{year:g}", f"{beta:.2f}", *(at(result, "capacity_stage", year) for result in results)]
        for year, beta in points
    ]
    return table(["years of corrosion", "published", "its inputs", "with h0 = 565 mm"], rows)


def separate_program():
    rows = []
    for name, curves in data("expected").items():
        result = run(name, years={year for points in curves.values() for year, _ in points})
        gaps = [
            abs(next(p.beta for p in result.curve(curve).points if p.t_years == year) - beta)
            for curve, points in curves.items()
            for year, beta in points
        ]
        rows.append([f"`{name}`", len(gaps), f"{max(gaps):.3f}"])
    return table(["case", "values of β", "largest gap"], rows)


def coastal():
    rows = []
    for velocity in (0, 0.2, 0.5):
        changes = {"environment.chloride_velocity_mm_per_year": velocity, "calibration.design_lives_years": 100}
        for row in run("coastal-calibration", changes).to_dict()["tables"]["calibration"]:
            spread = f"{row['beta_min']:.2f} to {row['beta_max']:.2f}"
            rows.append(
                [
                    velocity,
                    row["target_beta"],
                    f"{row['factor']:.2f}",
                    f"{row['beta_mean']:.3f}",
                    f"{row['beta_std']:.3f}",
                    spread,
                ]
            )
    return table(["flow, mm/year", "target β", "φ", "mean β", "std", "range"], rows)


def heat():
    result, full = run("chegongzhuang"), run("chegongzhuang", {"ground.pressure_factor": 1})
    tables = result.to_dict()["tables"]
    rows = [
        [f"°C across the {row['point']}", "", paper, row["difference_c"]]
        for row, paper in zip(tables["temperatures"], (4.9, 4.6), strict=False)
    ]
    strain = {row["distance_m"]: row["floor_microstrain"] for row in tables["thrust"]}
    papers = {0: (-65, -56.7), 6: ("about -26", ""), 12: (-6.4, -5.5), 23: (-0.7, -0.8)}
    rows += [[f"floor strain at {distance} m, µε", *paper, strain[distance]] for distance, paper in papers.items()]
    for label, found in (("governing named point", result), ("the same under the full ground load", full)):
        name = max(
            (c for c in found.curves if c.name.removesuffix("_before").endswith(POINTS)), key=lambda c: c.points[0].pf
        ).name
        rows.append([label, "", "floor of section 1, β 3.04", f"`{name}`, β {at(found, name, 0)}"])
    name = result.governing.name
    rows.append(["governing check of the whole lining", "", "", f"`{name}`, β {at(result, name, 0)}"])
    return table(["", "measured", "the paper's model", "computed"], rows)


def fatigue_states():
    result = run("subway-invert", years=[1, 70])
    published = {"longitudinal_tension": "1.42 to 0.47", "lateral_tension": "3.24 to 1.77"}
    published |= {"longitudinal_compression": "above 4.5", "lateral_compression": "above 8"}
    rows = [
        [
            f"`{name}`",
            paper,
            f"{at(result, name, 1)} to {at(result, name, 70)}",
            wording.years(result.curve(name).life_years, result.horizon_years),
        ]
        for name, paper in published.items()
    ]
    return table(["state", "published β", "computed β, years 1 to 70", "life, years"], rows)


def fatigue_trends():
    varied = {
        "speed, km/h": ("traffic.speed_km_per_h", (60, 80, 100, 120)),
        "axle load, t": ("traffic.axle_load_t.mean", (11, 14, 16)),
        "thickness, mm": ("geometry.thickness_mm", (300, 350, 400, 450)),
    }
    rows = [
        [
            label,
            ", ".join(map(str, values)),
            ", ".join(at(run("subway-invert", {key: v}, years=[70]), "longitudinal_tension", 70) for v in values),
        ]
        for label, (key, values) in varied.items()
    ]
    return table(["input", "values", "β of `longitudinal_tension` at 70 years"], rows)


def main():
    (ROOT / "docs" / "reference.md").write_text(reference.page(), "utf-8")
    path = ROOT / "docs" / "validation.md"
    text = path.read_text("utf-8")
    for make in (railway, capacity, separate_program, coastal, heat, fatigue_states, fatigue_trends):
        marker = f"<!-- {make.__name__} -->"
        text = re.sub(f"(?s){marker}.*?<!-- end -->", f"{marker}\n{make()}\n<!-- end -->", text)
    path.write_text(text, "utf-8")


if __name__ == "__main__":
    main()
