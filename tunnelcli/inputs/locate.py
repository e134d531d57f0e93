"""The line on which each key of a TOML text stands. `tomllib` keeps no positions."""

import tomllib
from typing import Any

from tunnelcli.inputs.section import canonical

Path = tuple[str, ...]

_LONGEST_VALUE = 300


def _record(value: Any, path: Path, line: int, lines: dict[Path, int]) -> None:
    lines.setdefault(path, line)
    if isinstance(value, dict):
        for key, item in value.items():
            _record(item, (*path, canonical(key)), line, lines)


def _header(parsed: Any, counts: dict[Path, int]) -> Path:
    path: Path = ()
    while isinstance(parsed, dict) and parsed:
        key, parsed = next(iter(parsed.items()))
        path = (*path, canonical(key))
        if isinstance(parsed, list):
            counts[path] = counts.get(path, 0) + 1
        if path in counts:
            path = (*path, str(counts[path]))
    return path


def key_lines(text: str) -> dict[Path, int]:
    """Lines by canonical path, list items counted from 1. Each statement is parsed on its own."""
    lines: dict[Path, int] = {}
    counts: dict[Path, int] = {}
    table: Path = ()
    pending: list[str] = []
    for number, line in enumerate(text.split("\n"), 1):
        pending.append(line)
        try:
            parsed = tomllib.loads("\n".join(pending))
        except tomllib.TOMLDecodeError:
            if len(pending) > _LONGEST_VALUE:
                break
            continue
        if pending[0].lstrip().startswith("["):
            table, parsed = _header(parsed, counts), {}
            for length in range(1, len(table)):
                lines.setdefault(table[:length], number)
        if table or parsed:
            _record(parsed, table, number - len(pending) + 1, lines)
        pending = []
    lines.pop((), None)
    return lines
