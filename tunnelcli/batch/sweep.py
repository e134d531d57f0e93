"""One case under many values: every combination of some lists, and the rows of a table."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path

from tunnelcli import limits
from tunnelcli.batch.jobs import Change, Job
from tunnelcli.errors import refusal
from tunnelcli.inputs.document import Document
from tunnelcli.inputs.numbers import expand_range, parse_number, split_list
from tunnelcli.inputs.sheet import column_key, read_sheet
from tunnelcli.inputs.syntax import read_value
from tunnelcli.inputs.text import read_bytes
from tunnelcli.result import Cell

# One value of a list or one row: what it changes, and how it is shown.
Variant = tuple[list[Change], dict[str, Cell]]

_LABELS = ("chainage", "chainage_m", "chainage_km", "name", "section", "note")


def _shown(value: object) -> Cell:
    try:
        return parse_number(value)
    except ValueError:
        return str(value)


def _listed(key: str, text: str) -> list[Variant]:
    values: list[object] = []
    try:
        # Distributions hold commas of their own, so a list of them is read as TOML.
        tables = read_value(f"[{text}]") if text.startswith("{") else None
        for item in tables if isinstance(tables, list) else split_list(text):
            values += expand_range(item, limits.SWEEP_CASES) if isinstance(item, str) and ":" in item else [item]
            if len(values) > limits.SWEEP_CASES:
                break
    except ValueError as error:
        raise refusal("--vary", key, str(error)) from None
    if not values:
        raise refusal("--vary", key, "Give at least one value, as in KEY=40,50,60.")
    return [([(key, read_value(v) if isinstance(v, str) else v, "--vary")], {key: _shown(v)}) for v in values]


def _tabled(path: str) -> list[Variant]:
    def is_key(heading: str) -> bool:
        return re.fullmatch(r"[^\W\d][\w -]*(\.\w[\w -]*)+", heading) is not None

    expected = "a chainage and dotted keys, such as geometry.cover_mm.mean"
    sheet = read_sheet(read_bytes(Path(path)), path, lambda cell: is_key(cell) or column_key(cell) in _LABELS, expected)
    labels = [heading for heading in sheet.headings if column_key(heading) in _LABELS]
    for heading in sheet.headings:
        if heading not in labels and not is_key(heading):
            told = f"Unknown column. Use a dotted key of the case, or one of {', '.join(_LABELS)}."
            raise refusal(path, heading, told, sheet.header_line)
    variants: list[Variant] = []
    for line, cells in sheet.rows:
        plain = {heading: sheet.plain(line, heading, cell) for heading, cell in cells.items()}
        changes: list[Change] = [
            (key, read_value(cell), f"{path}:{line}") for key, cell in plain.items() if key not in labels
        ]
        shown = {column_key(h): _shown(plain.get(h, "")) for h in labels if column_key(h) != "note"}
        variants.append((changes, shown or {"row": float(len(variants) + 1)}))
    return variants


def sweep_jobs(base: Job, lists: Sequence[tuple[str, str]], table: str | None) -> list[Job]:
    """All run with the case's seed, so differences between them are not sampling noise."""
    axes = [*([_tabled(table)] if table else []), *(_listed(key, text) for key, text in lists)]
    if not axes:
        raise refusal("sweep", "", "Say what to vary: --vary KEY=A,B,C or --table FILE.")
    keys = [key.lower() for key, _ in lists]
    if repeated := [key for key in keys if keys.count(key) > 1]:
        raise refusal("--vary", repeated[0], "This key is varied twice. Put all its values in one list.")
    if (count := math.prod(map(len, axes))) > limits.SWEEP_CASES:
        raise refusal(
            "sweep", "", f"This makes {count:,} cases, over the limit of {limits.SWEEP_CASES:,}. Use fewer values."
        )
    document = Document.read(base.path)
    return [
        replace(
            base,
            changes=[*base.changes, *(change for changes, _ in variants for change in changes)],
            varied={key: value for _, shown in variants for key, value in shown.items()},
            document=document,
        )
        for variants in product(*axes)
    ]
