"""What a kind of case takes of a description that is shared with other kinds."""

from dataclasses import replace
from functools import cache
from typing import Any, get_args, get_origin

from tunnelcli.inputs.document import Document
from tunnelcli.inputs.extending import Path, merged
from tunnelcli.inputs.section import Section, canonical, match
from tunnelcli.kinds.registry import KINDS

# One thing that kinds keep under different names.
_SAME = (
    ("geometry.thickness_mm", "section.thickness_mm"),
    ("materials.concrete_strength_mpa", "section.concrete_strength_mpa", "materials.compressive_strength_mpa"),
    ("materials.steel_strength_mpa", "section.steel_strength_mpa"),
    ("geometry.links_mm2_per_m", "section.links_mm2_per_m"),
)


def _paths(model: type[Section], above: Path) -> set[Path]:
    found = set()
    for name, field in model.model_fields.items():
        found.add((*above, name))
        if get_origin(field.annotation) not in (list, dict):
            for kind in (field.annotation, *get_args(field.annotation)):
                if isinstance(kind, type) and issubclass(kind, Section):
                    found |= _paths(kind, (*above, name))
    return found


@cache
def keys_of(kind: str) -> frozenset[Path]:
    """Its tables and their keys, short of those in lists."""
    return frozenset(_paths(KINDS[kind].model(), ()))


def _is_foreign(path: Path, document: Document, kind: str) -> bool:
    own = [
        name for table in ("limit_states", "systems") if isinstance(names := document.at(table), dict) for name in names
    ]
    if path in keys_of(kind) or path not in document.inherited or (path[0] == "criteria" and match(path[-1], own)):
        return False
    return any(path in keys_of(other) for other in KINDS)


def _leaves(value: Any, path: Path) -> dict[str, Any]:
    if isinstance(value, dict) and len(path) == 1:
        return {f"{path[0]}.{canonical(key)}": item for key, item in value.items()}
    return {".".join(path): value}


def _kept(data: dict[str, Any], above: Path, document: Document, kind: str, left: dict[str, Any]) -> dict[str, Any]:
    kept = {}
    for key, value in data.items():
        path = (*above, canonical(key))
        if _is_foreign(path, document, kind):
            left |= _leaves(value, path)
        elif isinstance(value, dict) and value and len(path) < 3 and path in keys_of(kind):
            if own := _kept(value, path, document, kind, left):
                kept[key] = own
        else:
            kept[key] = value
    return kept


def _correlations(entries: Any, left: dict[str, Any], renamed: dict[str, str]) -> Any:
    """Without those of inputs that this kind doesn't have."""
    if not isinstance(entries, list):
        return entries
    kept = []
    for entry in entries:
        key = match("between", entry) if isinstance(entry, dict) else None
        if key is None or not isinstance(entry[key], list):
            kept.append(entry)
            continue
        names = [renamed.get(canonical(str(name)), name) for name in entry[key]]
        if not any(canonical(str(name)) in left for name in names):
            kept.append(entry | {key: names})
    return kept


def for_kind(document: Document, kind: str) -> Document:
    """Inherited keys that only other kinds have are left out or renamed. One that no kind has stays, to be refused."""
    if not document.inherited:
        return document
    left: dict[str, Any] = {}
    data, renamed = _kept(document.data, (), document, kind, left), {}
    for names in _SAME:
        own = next((name for name in names if tuple(name.split(".")) in keys_of(kind)), None)
        for name in [name for name in names if name in left] if own else ():
            renamed[name], (table, key) = str(own), str(own).split(".")
            holder = data.get(table := match(table, data) or table, {})
            if isinstance(holder, dict):
                data[table] = merged({key: left[name]}, holder)
    if ("correlations",) in document.inherited and (key := match("correlations", data) or ""):
        data[key] = _correlations(data[key], left, renamed)
    return replace(document, data=data, inherited=document.inherited | {tuple(n.split(".")) for n in renamed.values()})


def near_keys(document: Document) -> list[str]:
    """The keys that a heading without its dots may have been meant for."""
    kind, variables = match(str(document.at("kind")), KINDS), document.at("variables")
    own = [f"variables.{name}" for name in variables] if isinstance(variables, dict) else []
    paths = keys_of(kind) if kind else frozenset()
    tables = {path[:-1] for path in paths}
    return [*own, *(".".join(p) for p in sorted(paths - tables) if len(p) > 1 and p[0] != "analysis")]
