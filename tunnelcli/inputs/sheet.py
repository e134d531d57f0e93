"""CSV files as spreadsheets save them: any delimiter or decimal mark, a title above, blank rows."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice

from tunnelcli.errors import refusal
from tunnelcli.inputs.numbers import parse_number
from tunnelcli.inputs.section import canonical
from tunnelcli.inputs.text import decode

_HEADER_ROWS = 50
_SUMMARIES = {"total", "totals", "sum", "subtotal", "grand total", "mean", "average", "合计", "总计", "平均"}
_EITHER_MARK = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


def column_key(heading: str) -> str:
    """A heading as a key: "Depth (mm)" is depth_mm."""
    return canonical(re.sub(r"[()\[\]]", " ", heading))


@dataclass(frozen=True)
class Sheet:
    """The headings as written, and each row's line number and non-empty cells by heading."""

    source: str
    header_line: int
    headings: list[str]
    rows: list[tuple[int, dict[str, str]]]
    decimal_mark: str | None
    delimiter: str

    def plain(self, line: int, heading: str, cell: str) -> str:
        """A cell with any number in it rewritten with a decimal point, by the habit of the whole file."""
        number = cell.removesuffix("%").strip()
        if not re.fullmatch(r"[+-]?[\d.,' ]*[.,]\d+([eE][+-]?\d+)?", number) or (
            number.count(",") > 2 and "." not in number
        ):
            return cell
        try:
            if self.decimal_mark is None and self.delimiter == ";" and _EITHER_MARK.fullmatch(number):
                raise ValueError(
                    f"{cell} could be a decimal or thousands. Add a digit, as {number}0, or leave out the mark."
                )
            mark = self.decimal_mark if _EITHER_MARK.fullmatch(number) else None
            return repr(parse_number(number, decimal_mark=mark)) + "%" * cell.endswith("%")
        except ValueError as error:
            if not _EITHER_MARK.fullmatch(number):
                return cell
            raise refusal(self.source, heading, str(error), line) from None


def _records(text: str, delimiter: str, source: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            if any(stripped := [cell.strip() for cell in cells]):
                yield reader.line_num, stripped
    except csv.Error as error:
        raise refusal(
            source, "", f"This is not readable as CSV ({error}). Check its quotes.", reader.line_num
        ) from None


def _decimal_mark(cells: list[str]) -> str | None:
    """The mark that the file's own numbers prove, if they agree."""
    telling = (
        re.fullmatch(r"[+-]?[\d.,' ]*\d([.,])\d+([eE][+-]?\d+)? ?%?", c) for c in cells if not _EITHER_MARK.fullmatch(c)
    )
    marks = {found[1] for found in telling if found and found[0].count(found[1]) == 1}
    return marks.pop() if len(marks) == 1 else None


def read_sheet(content: bytes, source: str, is_heading: Callable[[str], bool], expected: str) -> Sheet:
    """The header is the early row with the most cells that `is_heading` accepts; `expected` describes them."""
    text, _ = decode(content, source)
    # The semicolon comes first: a single column is then not split at its decimal commas.
    candidates = [
        (sum(map(is_heading, cells)), len(cells), -line, delimiter, cells)
        for delimiter in ";,\t|"
        for line, cells in islice(_records(text, delimiter, source), _HEADER_ROWS)
    ]
    if not candidates:
        raise refusal(source, "", f"The file is empty. It needs a header row with {expected}, and data.")
    matches, _, before, delimiter, headings = max(candidates, key=lambda c: (c[0], c[1] > 1, c[2]))
    if not matches:
        raise refusal(
            source, "", f"No header row has {expected}. The columns seem to be: {', '.join(headings)[:200]}.", -before
        )
    keys = [column_key(heading) for heading in headings if heading]
    if repeated := [key for key in keys if keys.count(key) > 1][:1]:
        raise refusal(source, repeated[0], "This column appears twice. Remove or rename one.", -before)
    rows = []
    for line, cells in _records(text, delimiter, source):
        if line <= -before or cells == headings or (cells[0].startswith(("#", "```")) and not any(cells[1:])):
            continue
        if next(filter(None, cells)).lower().rstrip(":") in _SUMMARIES:
            raise refusal(
                source, "", "This row looks like a total or a mean, and would be read as data. Remove it.", line
            )
        if any(
            cell and (place >= len(headings) or not headings[place])
            for place, cell in enumerate(cells)
            if place or headings[0]
        ):
            told = "This row has a value under no heading. With decimal commas, separate the columns by semicolons."
            raise refusal(source, "", told, line)
        rows.append((line, {heading: cell for heading, cell in zip(headings, cells, strict=False) if heading and cell}))
    if not rows:
        raise refusal(source, "", "There is no data under the header. Add at least one row.", -before)
    mark = _decimal_mark([cell for _, cells in rows for cell in cells.values()])
    return Sheet(source, -before, [heading for heading in headings if heading], rows, mark, delimiter)
