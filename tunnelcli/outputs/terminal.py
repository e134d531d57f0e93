"""A result for the terminal: the answer first, then the evidence, within 80 columns."""

import io
from collections.abc import Iterable, Iterator, Sequence

from rich.console import Console, RenderableType
from rich.table import Table as Grid
from rich.text import Text

from tunnelcli.outputs import summary, wording
from tunnelcli.outputs.chart import chart
from tunnelcli.result import Curve, Outcome, Result, Table

_WIDTH = 80
_SIDE_BY_SIDE = 4
_MOST_INPUTS = 6
VERDICT_STYLES = {"pass": "bold green", "fail": "bold red", "inconclusive": "bold yellow", "error": "bold red"}


def text(content: str, style: str = "") -> Text:
    return Text(wording.printable(content), style)


def grid(headings: Sequence[str], rows: Iterable[Sequence[str | Text]], left: Sequence[int] = (0,)) -> Grid:
    table = Grid(box=None, pad_edge=False, header_style="bold")
    for place, heading in enumerate(headings):
        label = Text("\n").join(text(line) for line in heading.split("\n"))
        table.add_column(label, justify="left" if place in left else "right", overflow="fold")
    for row in rows:
        table.add_row(*(item if isinstance(item, Text) else text(item) for item in row))
    return table


def rendered(parts: Iterable[RenderableType], colour: bool) -> str:
    buffer = io.StringIO()
    console = Console(
        file=buffer,
        width=_WIDTH,
        height=25,
        color_system="standard" if colour else None,
        force_terminal=colour,
        legacy_windows=False,
    )
    for part in parts:
        console.print(part)
    return "".join(line.rstrip() + "\n" for line in buffer.getvalue().rstrip().split("\n"))


def _lives(result: Result, curves: Sequence[Curve]) -> Grid:
    def row(curve: Curve) -> list[str]:
        life = "" if curve.target_beta is None else wording.years(curve.life_years, result.horizon_years)
        interval = wording.life_interval(curve.life_low_years, curve.life_high_years, result.horizon_years)
        return [curve.name, wording.target(curve), life, interval, curve.method]

    return grid(["curve", "target β", "life, years", "95% interval", "method"], map(row, curves), (0, 4))


def _timeless(curves: Sequence[Curve]) -> Grid:
    def row(curve: Curve) -> list[str | Text]:
        point = curve.points[0]
        levels = (("control", curve.control_beta), ("target", curve.target_beta))
        mark = next((f"< {name}" for name, level in levels if wording.is_below(point, level)), "")
        beta = f"{wording.beta(point)} {wording.error(point)}".strip()
        target = "none" if curve.target_beta is None else f"{curve.target_beta:.2f}"
        method = curve.method if curve.prior is None else f"updated from {wording.beta(curve.prior.points[0])}"
        return [curve.name, beta, wording.pf(point), target, text(mark, "red"), method]

    return grid(["curve", "β", "Pf", "target", "", "method"], map(row, curves), (0, 4, 5))


def _column(curve: Curve) -> list[Text]:
    below = [wording.is_below(point, curve.required_beta) for point in curve.points]
    cells = []
    for place, point in enumerate(curve.points):
        mark = "<" if below[place] and not any(below[:place]) else " "
        cells.append(Text(f"{wording.beta(point):>6} {wording.error(point):5} {mark}", "red" if below[place] else ""))
    return cells


def _over_time(curves: Sequence[Curve]) -> Iterator[RenderableType]:
    groups: dict[tuple[str, tuple[float, ...]], list[Curve]] = {}
    for curve in curves:
        groups.setdefault((curve.clock, tuple(point.t_years for point in curve.points)), []).append(curve)
    for (clock, times), group in groups.items():
        tables = -(-len(group) // (_SIDE_BY_SIDE if group[0].prior is None else 2))
        size = -(-len(group) // tables)
        for start in range(0, len(group), size):
            shown = group[start : start + size]
            headings: list[str] = ["year"]
            columns: list[Sequence[str | Text]] = [[f"{t:g}" for t in times]]
            for curve in shown:
                headings.append("  " + curve.name)
                columns.append(_column(curve))
                if curve.prior is not None:
                    headings.append("  (prior)")
                    columns.append(_column(curve.prior))
                elif len(shown) <= 2:
                    headings.append("Pf")
                    columns.append([wording.pf(point) for point in curve.points])
            yield ""
            yield text(f"β by years {wording.CLOCKS[clock]} (± 95% interval; < first below target)", "bold")
            yield grid(headings, zip(*columns, strict=True), range(1, len(headings)))


def extra_table(table: Table) -> Iterator[RenderableType]:
    yield ""
    yield text(table.title, "bold")
    left = [place for place, value in enumerate(table.rows[0] if table.rows else ()) if isinstance(value, str)]
    tight = sum(len(column) + 2 for column in table.columns) > _WIDTH - 12
    headings = [column.replace("_", "\n" if tight else " ") for column in table.columns]
    yield grid(headings, ([wording.cell(value) for value in row] for row in table.rows), left)


def _parts(result: Result) -> Iterator[RenderableType]:
    yield text(wording.answer(result) + ": ", "bold") + text(result.verdict.upper(), VERDICT_STYLES[result.verdict])
    yield from map(text, wording.details(result))
    if result.warnings:
        yield text("Warnings: " + ", ".join(dict.fromkeys(notice.code for notice in result.warnings)), "yellow")
    yield ""
    yield text(f"{result.title or result.case} ({result.kind}, seed {result.seed})", "bold")
    timed = [curve for curve in result.curves if curve.time_dependent]
    if timed:
        yield _lives(result, timed)
    if timeless := [curve for curve in result.curves if not curve.time_dependent]:
        yield from ([""] if timed else [])
        yield _timeless(timeless)
    yield from _over_time(timed)
    if lines := chart(result.curve(result.governing.name)):
        yield ""
        yield text(f"β(t) of {result.governing.name}", "bold")
        yield from map(Text, lines)
    if driving := [item for item in result.sensitivity if item.share >= 0.005][:_MOST_INPUTS]:
        yield ""
        yield text(f"What drives the failure of {result.governing.name}", "bold")
        rows = ([item.variable, f"{item.share:.0%}", wording.DIRECTIONS[item.direction]] for item in driving)
        yield grid(["input", "share", "direction"], rows, (0, 2))
    for table in result.tables:
        if not table.long:
            yield from extra_table(table)


def result_text(result: Result, colour: bool = False) -> str:
    return rendered(_parts(result), colour)


def summary_text(outcomes: Sequence[Outcome], colour: bool = False) -> str:
    first, *others = summary.headline(outcomes)
    headings, rows = summary.table(outcomes)
    styled: list[list[str | Text]] = [[*row[:-1], text(row[-1], VERDICT_STYLES[row[-1].lower()])] for row in rows]
    left = [place for place, heading in enumerate(headings) if heading not in ("life", "needed", "solved")]
    tight = sum(len(heading) + 2 for heading in headings) > _WIDTH - 20
    table = grid([heading.replace(".", ".\n") if tight else heading for heading in headings], styled, left)
    return rendered([text(first, "bold"), *map(text, others), "", table], colour)
