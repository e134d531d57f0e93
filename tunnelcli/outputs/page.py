"""Paragraphs and tables in 80 columns, drawn by Rich. Nothing here reads a user's text as markup."""

import io
from collections.abc import Iterable, Sequence

from rich.cells import cell_len
from rich.console import Console, RenderableType
from rich.table import Table
from rich.text import Text

from tunnelcli.outputs.wording import printable

WIDTH, _LONGEST_WORD, _SHORT = 80, 20, 10
BLANK = Text()
Block = RenderableType


def text(words: str, style: str = "") -> Text:
    return Text(printable(words), style)


def grid(headings: Sequence[str], rows: Iterable[Sequence[str | Text]], words: Sequence[int] = (0,)) -> Table:
    """Columns of `words` are set to the left, and fold if need be. Numbers stay whole, and only their headings fold."""
    body = [[cell if isinstance(cell, Text) else text(cell) for cell in row] for row in rows]
    needed = [max((row[k].cell_len for row in body), default=0) for k in range(len(headings))]
    natural = [max(need, cell_len(heading)) for need, heading in zip(needed, headings, strict=True)]
    least = [
        max(need, min(max(map(cell_len, own.split(" "))), _LONGEST_WORD))
        for need, own in zip(needed, headings, strict=True)
    ]
    is_tight = sum(natural) + 2 * len(natural) - 2 > WIDTH
    has_room = sum(min(own, _SHORT) if k in words else own for k, own in enumerate(least)) + 2 * len(least) - 2 <= WIDTH
    table = Table(box=None, pad_edge=False)
    for place, heading in enumerate(headings):
        width = least[place] if is_tight and has_room and (place not in words or least[place] <= _SHORT) else None
        table.add_column(text(heading), justify="left" if place in words else "right", overflow="fold", width=width)
    for row in body:
        table.add_row(*row)
    return table


def _drawn(blocks: Iterable[Block]) -> Text:
    """With no spaces at the ends of lines."""
    console, whole = Console(file=io.StringIO(), width=WIDTH, height=25, legacy_windows=False), Text(end="")
    for block in blocks:
        is_whole = isinstance(block, Text) and (block.no_wrap or not block)
        for segments in [] if is_whole else console.render_lines(block, pad=False):
            line = Text.assemble(*((segment.text, segment.style or "") for segment in segments))
            line.rstrip()
            whole.append_text(line).append("\n")
        if isinstance(block, Text) and is_whole:
            whole.append_text(block).append("\n")
    return whole


class Page:
    """Warnings belong between its `body` and its `ending`. A block of text that may not wrap is left whole."""

    def __init__(self, body: Iterable[Block], ending: Iterable[Block] = ()) -> None:
        self.body, self.ending = _drawn(body), _drawn(ending)

    def __str__(self) -> str:
        return self.body.plain + self.ending.plain
