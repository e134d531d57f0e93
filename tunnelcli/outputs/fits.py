"""Fitted distributions and chloride profiles, for the terminal and for programs."""

from collections.abc import Iterator, Sequence
from dataclasses import astuple, fields

from rich.text import Text

from tunnelcli.outputs import records, wording
from tunnelcli.outputs.page import BLANK, Block, Page, grid, text
from tunnelcli.result import Candidate, Cell, Fit, ProfileFit, plain


def _parts(fit: Fit) -> Iterator[Block]:
    which = "All" if fit.group is None else f"Group {fit.group}:"
    tail = "both tails" if fit.tail == "both" else f"the {fit.tail} tail"
    yield text(f"{which} {fit.readings} readings. Best for {tail}: {fit.candidates[0].dist}", "bold")
    yield Text(fit.candidates[0].line, no_wrap=True)
    allowed, far = [c.dist for c in fit.candidates if c.plausible], f"{100 * fit.far_level:g}%"
    if len(allowed) > 1:
        yield text(f"The readings can't tell apart {', '.join(allowed)}.")
    yield text(f"The {far} value may be from {fit.far_low:.4g} to {fit.far_high:.4g}.")
    yield BLANK
    rows = [[c.dist, *map(wording.cell, astuple(c)[2:-1])] for c in fit.candidates]
    rows.append(["(readings)", "", "", "", "", "", wording.cell(fit.observed_quantile), ""])
    values = [f"{fit.quantile_level:.0%} value", f"{far} value"]
    yield grid(["distribution", "mean", "std", "tail misfit", "A²", "AIC", *values], rows)
    yield BLANK


def fits_text(fits: Sequence[Fit], name: str, decimal_comma: bool) -> str | Page:
    if name == "json":
        return records.json_text([{**plain(fit), "line": fit.candidates[0].line} for fit in fits])
    if name == "csv":
        header = ["group", "readings", "rank", *(field.name for field in fields(Candidate))]
        rows = [
            [fit.group, fit.readings, rank, *astuple(c)] for fit in fits for rank, c in enumerate(fit.candidates, 1)
        ]
        return records.csv_text([header, *rows], decimal_comma)
    return Page([part for fit in fits for part in _parts(fit)][:-1])


def profiles_text(fits: Sequence[ProfileFit], name: str, decimal_comma: bool) -> str | Page:
    if name == "json":
        return records.json_text(plain(fits))
    table: list[Sequence[Cell]] = [astuple(fit)[:-1] for fit in fits]
    if name == "csv":
        return records.csv_text([[field.name for field in fields(ProfileFit)][:-1], *table], decimal_comma)
    headings = ["group", "points", "left out", "surface", "±", "D, mm²/year", "±", "D, m²/s", "residual"]
    rows = [["all" if group is None else str(group), *map(wording.cell, rest)] for group, *rest in table]
    note = (
        "Contents are in the column's unit, and ± is one standard error. D is the apparent one at this age, not D_RCM."
    )
    return Page([text("Chloride profile", "bold"), grid(headings, rows), BLANK, text(note)])
