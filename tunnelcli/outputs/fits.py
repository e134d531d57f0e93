"""Fitted distributions, for the terminal and for programs."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, astuple, fields

from tunnelcli.outputs import records, wording
from tunnelcli.outputs.layout import Line, Span, grid, paragraph, rendered
from tunnelcli.result import Candidate, Fit


def _parts(fit: Fit) -> Iterator[Line]:
    which = "All" if fit.group is None else f"Group {fit.group}:"
    tail = "both tails" if fit.tail == "both" else f"the {fit.tail} tail"
    yield from paragraph(f"{which} {fit.readings} readings. Best for {tail}: {fit.candidates[0].dist}", "bold")
    yield [Span(fit.candidates[0].line)]
    yield []
    rows = [[c.dist, *map(wording.cell, astuple(c)[2:])] for c in fit.candidates]
    rows.append(["(readings)", "", "", "", "", "", wording.cell(fit.observed_quantile)])
    yield from grid(
        ["distribution", "mean", "std", "tail misfit", "A²", "AIC", f"{fit.quantile_level:.0%} value"], rows
    )
    yield []


def fits_text(fits: Sequence[Fit], name: str, colour: bool, decimal_comma: bool) -> str:
    if name == "json":
        return records.json_text([{**asdict(fit), "line": fit.candidates[0].line} for fit in fits])
    if name == "csv":
        header = ["group", "readings", "rank", *(field.name for field in fields(Candidate))]
        rows = [
            [fit.group, fit.readings, rank, *astuple(c)] for fit in fits for rank, c in enumerate(fit.candidates, 1)
        ]
        return records.csv_text([header, *rows], decimal_comma)
    return rendered((part for fit in fits for part in _parts(fit)), colour)
