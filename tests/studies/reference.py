"""docs/reference.md, from the same declarations that validate a case and make its JSON Schema."""

import json
from typing import get_args

from pydantic_core import PydanticUndefined

from tunnelcli.inputs.common import Criterion
from tunnelcli.inputs.families import DistributionKeys
from tunnelcli.inputs.fields import Reader
from tunnelcli.inputs.quantity import IF_NEEDED
from tunnelcli.inputs.rows import SheetKeys
from tunnelcli.inputs.section import Section
from tunnelcli.kinds.registry import KINDS
from tunnelcli.tunnel.base import Case

INTRODUCTION = """# Case reference

Every key of format 1. `make docs` writes this page from the schema, and a test holds it to that.
A *quantity* is a number or a [distribution](#distribution), and a *load* is one that may [recur](loads.md).
A key whose default is *if needed* is asked
for only where the chosen models use it. [Case files](cases.md) explains the rest.
"""


def sections_in(annotation):
    if isinstance(annotation, type) and issubclass(annotation, Section):
        return [annotation]
    return [section for argument in get_args(annotation) for section in sections_in(argument)]


def default_of(field):
    if field.default is PydanticUndefined:
        return "**required**"
    if field.default == IF_NEEDED:
        return "*if needed*"
    if isinstance(field.default, dict) and field.default:
        return " ".join(value if key == "dist" else f"{key} {value:g}" for key, value in field.default.items())
    if isinstance(field.default, float):
        return f"`{field.default:.6g}`"
    return "" if field.default in (None, {}, [], "") else f"`{json.dumps(field.default)}`"


def rows(model, prefix, seen, kind):
    """A key that an earlier kind has in the same form is named once more, and not described again."""
    for name, field in model.model_fields.items():
        reader = next((item for item in field.metadata if isinstance(item, Reader)), None)
        inner = [] if reader else sections_in(field.annotation)
        holder = getattr(field.annotation, "__origin__", None)
        values = reader.allowed if reader else "list of tables" if holder is list else "table"
        row = f"| `{prefix}{name}` | {values} | {default_of(field)} | {field.description} |"
        if seen.setdefault(row, kind) == kind:
            yield row
        elif seen[row] != "every kind":
            yield f"{prefix}{name}", seen[row]
        for section in inner:
            if "target_beta" in section.model_fields:
                own = {key: item for key, item in section.model_fields.items() if key not in Criterion.model_fields}
                section = type("Rest", (), {"model_fields": own})
            yield from rows(section, f"{prefix}{name}.{'*.' if holder is dict else ''}", seen, kind)


def table(title, model, seen):
    found = list(rows(model, "", seen, title))
    shared = {}
    for key, kind in (row for row in found if isinstance(row, tuple)):
        shared.setdefault(kind, []).append(key)
    notes = [
        f"As in [{kind}](#{kind}): "
        + ", ".join(f"`{key}`" for key in keys if key.rpartition(".")[0] not in keys)
        + ".\n"
        for kind, keys in shared.items()
    ]
    header = ["| key | values | default | meaning |", "|---|---|---|---|"]
    return "\n".join([f"## {title}\n", *notes, *header, *(row for row in found if isinstance(row, str))]) + "\n"


def page():

    seen = {}
    parts = [
        table("distribution", DistributionKeys, {}),
        table("criterion", Criterion, {}),
        table("sheet", SheetKeys, {}),
        table("every kind", Case, seen),
    ]
    return "\n".join([INTRODUCTION, *parts, *(table(name, kind.model(), seen) for name, kind in KINDS.items())])
