"""The known differences along a line, as changes to its case."""

from dataclasses import dataclass, replace

from tunnelcli import limits
from tunnelcli.analysis.sharing import near_keys
from tunnelcli.errors import refusal
from tunnelcli.inputs import chainage
from tunnelcli.inputs.document import Document
from tunnelcli.inputs.section import canonical
from tunnelcli.inputs.sheets.account import Account
from tunnelcli.inputs.sheets.layout import Choices, Layout, Role, Row, Sheet
from tunnelcli.inputs.syntax import read_value
from tunnelcli.tunnel.line import Line

_STARTS, _END = {**chainage.KEYS, "from_m": 1.0}, "to_m"
_LABELS = (*_STARTS, _END, "name", "section", "note", "zone")
_SAME_ALL_ALONG = ("analysis", "line", "inspections", "updating", "costs", "strategies", "criteria.design_life_years")


@dataclass(frozen=True)
class Difference:
    """`changes` are keys with their cells' text, and `origin` names the row."""

    start: float
    end: float
    changes: tuple[tuple[str, str], ...]
    origin: str


def bare(document: Document, today: float | None) -> Document:
    """The case for one part of the line, without what is about the whole of it."""
    whole = ("inspections", "line", "costs", "strategies")
    data = {key: value for key, value in document.data.items() if canonical(key) not in whole}
    data["line"] = {key: value for key, value in document.at("line").items() if canonical(key) != "differences"}
    own = replace(document, data=data)
    return own if today is None else own.changed("updating.age_years", today, "the line")


def changed(document: Document, difference: Difference) -> Document:
    for key, text in difference.changes:
        document = document.changed(key, read_value(text), difference.origin)
    return document


def _place(sheet: Sheet, row: Row, key: str) -> float:
    try:
        return chainage.metres(" ".join(row.cells.get(key, ())), _STARTS.get(key, 1.0))
    except ValueError as error:
        raise refusal(sheet.source, sheet.headings[key], str(error), row.line) from None


def _sheet(document: Document, line: Line) -> Sheet:
    from tunnelcli.inputs.sheets.reading import read_sheet

    assert line.differences is not None
    keys, mapping = line.differences, 'columns = {{ "{heading}" = "{key}" }} beside file'
    expected = "a chainage and dotted keys, such as geometry.cover_mm.mean"
    layout = Layout(
        dict.fromkeys(_LABELS, Role.LABEL), expected, mapping, limits.STRETCHES, "dotted", near_keys(document)
    )
    source, content = document.attachment(keys.file)
    sheet = read_sheet(
        content, source, layout, Choices(keys.sheet, keys.columns or {}, keys.decimal_mark, keys.encoding)
    )
    if sheet.headings.keys() <= set(_LABELS) or sheet.headings.keys().isdisjoint(_STARTS):
        raise refusal(sheet.source, "", f"The columns must be {expected}.", sheet.header_line)
    if "zone" in sheet.headings:
        told = "A difference holds all round the ring. Give the worst zone's values, and remove this column."
        raise refusal(sheet.source, sheet.headings["zone"], told, sheet.header_line)
    for key in sheet.headings:
        if f"{canonical(key)}.".startswith(tuple(f"{name}." for name in _SAME_ALL_ALONG)):
            raise refusal(
                sheet.source, key, "This is the same all along the line. Set it in the case.", sheet.header_line
            )
    return sheet


def _mend(line: Line, start: float, end: float, following: float) -> str:
    if min(start, end) < line.start_m or max(start, end) > line.end_m:
        return f"Keep it on the line, from {line.start_m:.10g} to {line.end_m:.10g} m, and check the unit."
    if end < start:
        return "Swap its ends."
    return "Give it a length." if end == start else f"End it by {following:.10g} m, where the next row starts."


def read_differences(document: Document, line: Line) -> tuple[list[Difference], Account]:
    """A row holds from its chainage to its to_m or, with none, to the next row's chainage. Raises `CaseError`."""
    sheet = _sheet(document, line)
    key = next(key for key in _STARTS if key in sheet.headings)
    rows = sorted(((_place(sheet, row, key), row) for row in sheet.rows), key=lambda pair: pair[0])
    found = []
    for (start, row), following in zip(rows, [*(start for start, _ in rows[1:]), line.end_m], strict=True):
        end = _place(sheet, row, _END) if _END in row.cells else following
        if not line.start_m <= start < end <= min(following, line.end_m):
            told = f"This row runs from {start:.10g} to {end:.10g} m. {_mend(line, start, end, following)}"
            raise refusal(sheet.source, sheet.headings[key], told, row.line)
        changes = tuple((name, cells[0]) for name, cells in row.cells.items() if name not in _LABELS)
        found.append(Difference(start, end, changes, f"{sheet.source}:{row.line}"))
    if len({difference.changes for difference in found}) > limits.LINE_DIFFERENCES:
        told = f"The limit is {limits.LINE_DIFFERENCES} different rows. Round the values, to the safe side."
        raise refusal(sheet.source, "", told, sheet.header_line)
    return found, sheet.account
