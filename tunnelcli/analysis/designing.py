"""The searches that a case asks for: one input's value, and the latest year for each repair."""

from tunnelcli.analysis.loading import LoadedCase
from tunnelcli.analysis.solving import Solver
from tunnelcli.result import Cell, Notice, Row, Table, tidy
from tunnelcli.tunnel.base import Solved, Supplement


def _ends(solved: Solved | None) -> list[Cell]:
    return [None] * 3 if solved is None else [tidy(solved.value), tidy(solved.low), tidy(solved.high)]


def solved_input(case: LoadedCase, solver: Solver) -> Supplement:
    if (key := case.solve_for) is None:
        return Supplement()
    solved = solver.solve(case, key)
    design = {"solved_for": key, **dict(zip(("value", "value_low", "value_high"), _ends(solved), strict=True))}
    if solved is None:
        told = (
            f"No value of {key} just meets the criteria: they are met, or missed, over its whole range. Try "
            "another input."
        )
        return Supplement(warnings=[Notice("no-solution", told)], design=design)
    told = f"The criteria are just met with {key} at {solved.value:.4g} ({solved.low:.4g} to {solved.high:.4g})."
    return Supplement(remarks=[told], design=design)


def repair_years(case: LoadedCase, solver: Solver) -> Supplement:
    """Each planned repair is moved alone, the others staying where they are."""
    today, design_life = case.assessment.today or 0.0, case.keys.criteria.design_life_years
    planned = [(number, year) for number, year in enumerate(case.assessment.repair_years, 1) if year >= today]
    if not planned or today >= design_life or not any(check.criterion for check in case.assessment.checks):
        return Supplement()
    rows: list[Row] = []
    remarks, warnings = [], []
    for number, year in planned:
        latest = solver.latest(case, f"repairs.{number}.year", today, design_life)
        rows.append((number, year, *_ends(latest)))
        if latest is None:
            told = (
                f"Repair {number} meets the design life in no year from {today:g} on. What has failed before a "
                "repair stays counted."
            )
            warnings.append(Notice("repair-not-enough", told))
        elif latest.value == design_life:
            remarks.append(f"Repair {number} is not needed within the design life.")
        else:
            remarks.append(
                f"Repair {number} meets the design life if made by year {latest.value:.1f} ({latest.low:.1f} "
                f"to {latest.high:.1f})."
            )
    past = [
        entry
        for entry, year in zip(case.document.at("repairs"), case.assessment.repair_years, strict=True)
        if year < today
    ]
    unrepaired = tidy(solver.life(case.changed("repairs", past, "the search")).years)
    length = "beyond the horizon" if unrepaired is None else f"{unrepaired:.1f} years"
    remarks.append(f"With no further repair the life is {length}.")
    table = Table(
        "repairs",
        "The latest year for each repair",
        ("repair", "year", "latest_year", "low_year", "high_year"),
        rows,
        long=True,
    )
    return Supplement(
        [table], [], remarks, warnings, {"latest_repair_year": rows[0][2], "unrepaired_life_years": unrepaired}
    )
