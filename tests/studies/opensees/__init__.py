"""Reference values from finite-element programs, by models that share no code with tunnelcli.

They need `pip install openseespy scikit-fem triangle`; the tests read only the files that they write.
"""

import json
from pathlib import Path

DATA = Path(__file__).parents[2] / "data"


def rounded(value):
    """A number, or a list of them, to four significant digits."""
    if isinstance(value, str | int):
        return value
    if isinstance(value, float):
        return float(f"{value:.4g}")
    return [rounded(item) for item in value]


def write(name, header, table, entries):
    """Write flat entries as an array of tables, under the header as a comment."""
    lines = [f"# {line}".rstrip() for line in header.strip().splitlines()]
    for entry in entries:
        lines += ["", f"[[{table}]]", *(f"{key} = {json.dumps(rounded(value))}" for key, value in entry.items())]
    (DATA / name).write_text("\n".join(lines) + "\n", encoding="utf-8")
