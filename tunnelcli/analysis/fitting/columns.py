"""The readings in a sheet's columns, in groups, for each kind of fit."""

from collections import defaultdict
from collections.abc import Callable
from pathlib import Path

import numpy as np

from tunnelcli.analysis.fitting.families import fit
from tunnelcli.analysis.fitting.profiles import fit_profile
from tunnelcli.errors import refusal
from tunnelcli.inputs.numbers import Bound, parse_reading
from tunnelcli.inputs.section import suggestion
from tunnelcli.inputs.sheet import Sheet, column_key, read_sheet
from tunnelcli.inputs.text import read_bytes
from tunnelcli.result import Fit, Notice, ProfileFit

_FEWEST, _MOST_GROUPS = 5, 200


def _sheet(path: str, is_wanted: Callable[[str], bool], expected: str) -> Sheet:
    return read_sheet(read_bytes(Path(path)), path, lambda cell: is_wanted(column_key(cell)), expected)


def _heading(sheet: Sheet, name: str) -> str:
    for heading in sheet.headings:
        if column_key(heading) == column_key(name):
            return heading
    raise refusal(
        sheet.source, name, f"There is no such column. {suggestion(name, sheet.headings, 'columns')}", sheet.header_line
    )


def _reading(sheet: Sheet, line: int, heading: str, cell: str, is_percent: bool) -> float:
    try:
        return parse_reading(sheet.plain(line, heading, cell), "percent" if is_percent else "fraction")
    except ValueError as error:
        raise refusal(sheet.source, heading, f"{error} Leave the cell empty if there is no reading.", line) from None


def _grouped(
    sheet: Sheet, headings: list[str], by: str | None, is_percent: bool
) -> tuple[dict[str | None, list[list[float]]], list[Notice]]:
    """The rows that have all these columns: every one under None, and each under its own group."""
    groups: dict[str | None, list[list[float]]] = defaultdict(list)
    blank, grouping = [], by and _heading(sheet, by)
    for line, cells in sheet.rows:
        if not all(heading in cells for heading in headings):
            blank.append(str(line))
            continue
        row = [_reading(sheet, line, heading, cells[heading], is_percent) for heading in headings]
        for group in (None, *([cells.get(grouping, "(blank)")] if grouping else [])):
            groups[group].append(row)
    if len(groups) > _MOST_GROUPS + 1:
        raise refusal(
            sheet.source, by or "", f"The limit is {_MOST_GROUPS} groups. Group by a column with fewer values."
        )
    told = f"{len(blank)} rows have no {' or '.join(headings)} (lines {', '.join(blank[:10])})."
    return groups, [Notice("blank-cells", told)] if blank else []


def _can_be_fitted(values: list[float]) -> bool:
    exact = [value for value in values if not isinstance(value, Bound)]
    return len(exact) >= _FEWEST and bool(np.std(exact) > 1e-7 * np.abs(exact).mean())


def fit_file(path: str, column: str, by: str | None = None, tail: str = "lower") -> tuple[list[Fit], list[Notice]]:
    """A fit of all the readings, then one for each group; and what was left out."""
    sheet = _sheet(path, column_key(column).__eq__, f"the column {column}")
    heading = _heading(sheet, column)
    rows, notices = _grouped(sheet, [heading], by, "percent" in column_key(heading) or "%" in heading)
    groups = {group: [value for (value,) in found] for group, found in rows.items()}
    usable = {group: values for group, values in groups.items() if _can_be_fitted(values)}
    if None not in usable:
        raise refusal(path, heading, f"A fit needs at least {_FEWEST} readings that are not all alike. Add readings.")
    if skipped := [str(group) for group in groups if group not in usable]:
        told = f"These groups have too few different readings to fit: {', '.join(skipped)}."
        notices.append(Notice("few-readings", told))
    return [fit(values, column_key(heading), group, tail) for group, values in usable.items()], notices


def fit_profiles(
    path: str, column: str | None, by: str | None, years: float, initial: float, skip: int | None
) -> tuple[list[ProfileFit], list[Notice]]:
    """One for each group, or else one of all the rows. Without `column`, the contents are in the only other one."""
    sheet = _sheet(path, "depth_mm".__eq__, "the column depth_mm")
    depth = _heading(sheet, "depth_mm")
    others = [heading for heading in sheet.headings if heading not in (depth, by and _heading(sheet, by))]
    if column is None and len(others) != 1:
        raise refusal(path, "--column", f"Name the column of chloride contents: one of {', '.join(others)}.")
    heading = others[0] if column is None else _heading(sheet, column)
    groups, notices = _grouped(sheet, [depth, heading], by, is_percent=True)
    if not groups or any(isinstance(at, Bound) or at < 0 for at, _ in groups[None]):
        raise refusal(path, depth, "Give each content a depth, as a number of millimetres from 0 up.")
    fits = []
    for group, rows in groups.items():
        if (group is None) == (by is None):
            try:
                fits.append(
                    fit_profile(group, [row[0] for row in rows], [row[1] for row in rows], years, initial, skip)
                )
            except ValueError as error:
                raise refusal(path, heading if group is None else f"{by} {group}", str(error)) from None
    return fits, notices
