"""Results for programs and spreadsheets: strict JSON, and one tidy CSV table."""

import csv
import io
import json
from collections.abc import Iterable, Iterator, Sequence

from tunnelcli.outputs.wording import printable
from tunnelcli.result import Cell, Failure, Outcome

COLUMNS = (
    *("case", "kind", "curve", "t_years", "pf", "beta", "beta_low", "beta_high", "target_beta", "life_years"),
    *("clock", "method", "verdict", "warnings", "error"),
)


def json_text(content: object) -> str:
    return json.dumps(content, indent=2, allow_nan=False) + "\n"


def curve_rows(outcome: Outcome) -> Iterator[list[Cell]]:
    """One row a point; a case that gave no result has one row, with its error."""
    if isinstance(outcome, Failure):
        yield [outcome.case, *[None] * (len(COLUMNS) - 4), "error", None, " ".join(outcome.error.split())]
        return
    codes = " ".join(dict.fromkeys(notice.code for notice in outcome.warnings))
    for curve in outcome.curves:
        for p in curve.points:
            numbers = (p.t_years, p.pf, p.beta, p.beta_low, p.beta_high, curve.target_beta, curve.life_years)
            yield [
                outcome.case,
                outcome.kind,
                curve.name,
                *numbers,
                curve.clock,
                curve.method,
                outcome.verdict,
                codes,
                None,
            ]


def _csv_cell(value: Cell, decimal_mark: str) -> str:
    if isinstance(value, str):
        # A spreadsheet would run text that starts with one of these as a formula.
        return "'" * value.lstrip().startswith(("=", "+", "-", "@")) + printable(value)
    return "" if value is None else f"{value:.15g}".replace(".", decimal_mark)


def csv_text(rows: Iterable[Sequence[Cell]], decimal_comma: bool = False) -> str:
    buffer = io.StringIO()
    writer = csv.writer(buffer, delimiter=";" if decimal_comma else ",", lineterminator="\n")
    writer.writerows([_csv_cell(value, "," if decimal_comma else ".") for value in row] for row in rows)
    return buffer.getvalue()
