"""Paragraphs and tables within 80 columns. Loading and running Rich's would take a sixth of a whole run."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from itertools import zip_longest
from typing import NamedTuple

from tunnelcli.outputs.wording import printable

WIDTH = 80
_CODES = {"bold": "1", "red": "31", "green": "32", "yellow": "33"}


class Span(NamedTuple):
    text: str
    style: str = ""


Line = list[Span]


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    return sum(0 if unicodedata.combining(c) else 1 + (unicodedata.east_asian_width(c) in "WF") for c in text)


def _fold(text: str, width: int) -> list[str]:
    """Broken at spaces where there are any, else after a separator within a name or a path."""
    lines = []
    while _width(text) > width:
        end = min(width, len(text))
        while end > 1 and _width(text[:end]) > width:
            end -= 1
        cut = (
            text.rfind(" ", 1, end + 1)
            if " " in text[1 : end + 1]
            else max(text.rfind(c, 0, end) for c in "/\\._-") + 1
        )
        lines.append(text[: cut or end])
        text = text[cut or end :].lstrip()
    return [*lines, text]


def paragraph(text: str, style: str = "") -> list[Line]:
    return [[Span(line, style)] for line in _fold(printable(text), WIDTH)]


def grid(headings: Sequence[str], rows: Iterable[Sequence[str | Span]], left: Sequence[int] = (0,)) -> list[Line]:
    """Columns too wide for the page are narrowed: first by folding headings, then the widest cells."""
    head = [Span(printable(heading), "bold") for heading in headings]
    body = [[cell if isinstance(cell, Span) else Span(printable(cell)) for cell in row] for row in rows]
    needed = [max((_width(row[k].text) for row in body), default=0) for k in range(len(head))]
    widths = [max(need, _width(heading.text), 1) for need, heading in zip(needed, head, strict=True)]
    least = [max(need, *map(_width, re.split("[ .]", h.text + "."))) for need, h in zip(needed, head, strict=True)]
    while sum(widths) + 2 * len(widths) - 2 > WIDTH and max(widths) > 4:
        slack = [width - floor for width, floor in zip(widths, least, strict=True)]
        widths[slack.index(max(slack)) if max(slack) > 1 else widths.index(max(widths))] -= 1
    lines = []
    for row in (head, *body):
        for pieces in zip_longest(
            *(_fold(cell.text, width) for cell, width in zip(row, widths, strict=True)), fillvalue=""
        ):
            line = []
            for place, (piece, cell, width) in enumerate(zip(pieces, row, widths, strict=True)):
                gap = " " * (width - _width(piece))
                line += [
                    Span("" if place in left else gap),
                    Span(piece, cell.style),
                    Span(gap * (place in left) + "  "),
                ]
            lines.append(line)
    return lines


def rendered(lines: Iterable[Line], colour: bool) -> str:
    def painted(span: Span) -> str:
        codes = ";".join(_CODES[word] for word in span.style.split())
        return f"\x1b[{codes}m{span.text}\x1b[0m" if colour and codes and span.text else span.text

    return "\n".join("".join(map(painted, line)).rstrip() for line in lines).strip("\n") + "\n"
