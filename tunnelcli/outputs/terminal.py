"""Results for the terminal: the answer first, then the evidence."""

from collections.abc import Iterator, Sequence

from tunnelcli.outputs import summary, wording
from tunnelcli.outputs.chart import chart
from tunnelcli.outputs.layout import Line, Span, grid, paragraph, rendered
from tunnelcli.result import Curve, Outcome, Result, Table

_SIDE_BY_SIDE, _MOST_INPUTS = 3, 6
_STYLES = {"pass": "bold green", "fail": "bold red", "inconclusive": "bold yellow", "error": "bold red"}


def _heading(text: str) -> list[Line]:
    return [[], *paragraph(text, "bold")]


def _lives(result: Result, curves: Sequence[Curve]) -> list[Line]:
    def row(curve: Curve) -> list[str]:
        life = "" if curve.target_beta is None else wording.years(curve.life_years, result.horizon_years)
        interval = wording.life_interval(curve.life_low_years, curve.life_high_years, result.horizon_years)
        return [curve.name, wording.target(curve), life, interval, curve.method]

    return grid(["curve", "target β", "life, years", "95% interval", "method"], map(row, curves), (0, 4))


def _timeless(curves: Sequence[Curve]) -> list[Line]:
    def row(curve: Curve) -> list[str | Span]:
        point = curve.points[0]
        levels = (("control", curve.control_beta), ("target", curve.target_beta))
        mark = next((f"< {name}" for name, level in levels if wording.is_below(point, level)), "")
        target = (
            "none" if curve.target_beta is None else f"{curve.target_beta:.2f}" + " a year" * (curve.period == "year")
        )
        method = curve.method if curve.prior is None else f"updated from {wording.beta(curve.prior.points[0])}"
        return [
            curve.name,
            f"{wording.beta(point)} {wording.error(point):5}",
            wording.pf(point),
            target,
            Span(mark, "red"),
            method,
        ]

    return grid(["curve", "β      ", "Pf", "target", "", "method"], map(row, curves), (0, 4, 5))


def _column(curve: Curve) -> list[Span]:
    below = [wording.is_below(point, curve.required_beta) for point in curve.points]
    first = below.index(True) if any(below) else None
    return [
        Span(
            f"{wording.beta(point):>6} {wording.error(point):5} {'<' if place == first else ' '}", "red" * below[place]
        )
        for place, point in enumerate(curve.points)
    ]


def _over_time(curves: Sequence[Curve]) -> list[Line]:
    columns: list[tuple[str, Sequence[str | Span]]] = [("year", [f"{p.t_years:g}" for p in curves[0].points])]
    for curve in curves:
        columns.append(("  " + curve.name, _column(curve)))
        if curve.prior is not None:
            columns.append(("  (prior)", _column(curve.prior)))
        elif len(curves) <= 2:
            columns.append(("Pf", [wording.pf(point) for point in curve.points]))
    title = f"{wording.over_time(curves[0])} (± 95% interval; < first below target)"
    rows = zip(*(cells for _, cells in columns), strict=True)
    return _heading(title) + grid([heading for heading, _ in columns], rows, range(1, len(columns)))


def _table(table: Table) -> list[Line]:
    left = [place for place, value in enumerate(table.rows[0] if table.rows else ()) if isinstance(value, str)]
    rows = ([wording.cell(value) for value in row] for row in table.rows)
    return _heading(table.title) + grid(list(map(wording.heading, table.columns)), rows, left)


def _answer(result: Result) -> list[Line]:
    verdict = result.deciding_verdict.upper()
    *first, (last,) = paragraph(f"{wording.headline(result)}: {verdict}", "bold")
    return [*first, [Span(last.text.removesuffix(verdict), "bold"), Span(verdict, _STYLES[verdict.lower()])]]


def _lines(result: Result) -> Iterator[Line]:
    yield from _answer(result)
    for sentence in (*wording.details(result), *wording.scope(result)):
        yield from paragraph(sentence)
    if result.warnings:
        yield from paragraph("Warnings: " + ", ".join(wording.codes(result)), "yellow")
    yield from _heading(f"{result.title or result.case} ({result.kind}, seed {result.seed})")
    for table in (table for table in result.tables if table.leads):
        yield from [*_table(table), []]
    if timed := [curve for curve in result.curves if curve.time_dependent]:
        yield from _lives(result, timed)
    if timeless := [curve for curve in result.curves if not curve.time_dependent]:
        yield from ([[]] if timed else []) + _timeless(timeless)
    for curves in summary.side_by_side(result, _SIDE_BY_SIDE if result.curves[0].prior is None else 2):
        yield from _over_time(curves)
    if drawn := chart(result.curve(result.governing.name)):
        yield from _heading(f"β(t) of {result.governing.name}") + [[Span(line)] for line in drawn]
    if driving := wording.driving(result)[:_MOST_INPUTS]:
        rows = ([item.variable, f"{item.share:.0%}", wording.DIRECTIONS[item.direction]] for item in driving)
        yield from _heading(f"What drives the failure of {result.governing.name}")
        yield from grid(["input", "share", "direction"], rows, (0, 2))
    for table in result.tables:
        yield from [] if table.long or table.leads else _table(table)


def result_text(result: Result, colour: bool = False) -> str:
    return rendered(_lines(result), colour)


def summary_text(outcomes: Sequence[Outcome], colour: bool = False) -> str:
    first, *others = summary.headline(outcomes)
    headings, rows = summary.table(outcomes)
    styled: list[list[str | Span]] = [[*row[:-1], Span(row[-1], _STYLES[row[-1].lower()])] for row in rows]
    left = [place for place, heading in enumerate(headings) if heading not in ("life", "needed", "solved")]
    sentences = [line for sentence in others for line in paragraph(sentence)]
    unchecked = [line for sentence in summary.not_checked(outcomes) for line in paragraph(sentence)]
    return rendered([*paragraph(first, "bold"), *sentences, [], *grid(headings, styled, left), [], *unchecked], colour)
