"""Where readings are along the tunnel, and whether they differ along it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import TypeVar

import numpy as np

from tunnelcli.arrays import Array, Indices
from tunnelcli.inputs import chainage
from tunnelcli.inputs.section import Invalid
from tunnelcli.reliability.model import normal
from tunnelcli.result import Notice
from tunnelcli.tunnel.base import EVERY_CURVE
from tunnelcli.tunnel.inspections.keys import Visit

AnyVisit = TypeVar("AnyVisit", bound=Visit)

# Readings this far past an end, as a share of the line, are taken to be at it.
_PAST_THE_END = 0.005
_FEWEST, _FALSE_ALARM = 12, 0.003


def _lists(visit: Visit) -> list[str]:
    """The keys that hold a value for each reading."""
    keys = visit.given(*visit.measures, "depth_mm")
    return [key for key in keys if key != "category_counts" and isinstance(getattr(visit, key), list)]


def places_of(visit: Visit) -> Array:
    """In metres: none, one for all its readings, or one for each. Raises `ValueError`."""
    key = next(iter(visit.given(*chainage.KEYS)), None)
    found = np.array([chainage.metres(value, chainage.KEYS[key]) for value in getattr(visit, key)] if key else [])
    sizes = {len(getattr(visit, own)) for own in _lists(visit) if own != "depth_mm"}
    if found.size > 1 and (sizes != {found.size} or visit.given("cracked", "category_counts")):
        raise ValueError(f"There are {found.size} chainages. Give one for all of these readings, or one for each.")
    return found


def _part(visit: AnyVisit, which: Indices, places: Array) -> AnyVisit:
    """Readings from one place are one core if they are at depths, and a core's name need only be its own there."""
    own = {
        key: [values[k] for k in which]
        for key in _lists(visit)
        if places.size > 1 and len(values := getattr(visit, key)) > 1
    }
    core = getattr(visit, "core", None)
    if core or (visit.given("depth_mm") and len(_lists(visit)) == 2 and np.ptp(places[which]) == 0):
        return visit.model_copy(update={**own, "core": f"{core or ''} at {places[which[0]]:.10g}"})
    return visit.model_copy(update=own) if own else visit


def by_cell(visits: Sequence[AnyVisit], edges: Array) -> dict[tuple[str, int | None], list[AnyVisit]]:
    """By zone, and by the cell between two edges; None for readings with no chainage."""
    found: dict[tuple[str, int | None], list[AnyVisit]] = defaultdict(list)
    slack = _PAST_THE_END * (edges[-1] - edges[0])
    for visit in visits:
        try:
            places, zone = places_of(visit), " ".join((visit.zone or "").lower().split())
        except ValueError as error:
            raise Invalid("inspections", str(error)) from None
        for place in places[(places < edges[0] - slack) | (places > edges[-1] + slack)]:
            told = f"A reading is at {place:.10g} m, off the line from {edges[0]:.10g} to {edges[-1]:.10g} m."
            raise Invalid("inspections", f"{told} Check the unit and the line's ends, or remove it.")
        if not places.size:
            found[zone, None].append(visit)
        cells = np.searchsorted(edges[1:-1], places, "right")
        for cell in np.unique(cells).tolist():
            inside = np.flatnonzero(cells == cell)
            groups = (
                [inside[places[inside] == at] for at in np.unique(places[inside])]
                if visit.given("depth_mm")
                else [inside]
            )
            found[zone, cell] += [_part(visit, which, places) for which in groups]
    return found


def _series(visits: Sequence[Visit]) -> dict[tuple[str, float, float], list[tuple[float, float]]]:
    """Places and values by what was read, its age and its depth. A chainage that can't be read is no matter here."""
    found: dict[tuple[str, float, float], list[tuple[float, float]]] = defaultdict(list)
    for visit in visits:
        try:
            places = places_of(visit).tolist()
        except ValueError:
            continue
        for key in visit.given(*visit.measures) if places else ():
            values = getattr(visit, key)
            if key == "cracked":
                values = [values / getattr(visit, "examined")]  # noqa: B009 (only an inspection has both)
            elif key == "category_counts":
                values = [float(np.average(range(len(values)), weights=values))]
            elif not isinstance(values, list):
                continue
            depths = getattr(visit, "depth_mm", None) if key.startswith("chloride") else None
            for place, value, depth in np.broadcast(places, values, depths or 0.0):
                found[getattr(visit, "expression", None) or key, visit.age_years, float(depth)].append((place, value))
    return found


def _odd_span(pairs: list[tuple[float, float]]) -> Iterator[tuple[float, float]]:
    """The span whose readings' ranks differ most from the rest, if by more than chance."""
    places, values = np.array(sorted(pairs)).T
    _, which, ties = np.unique(values, return_inverse=True, return_counts=True)
    scores = normal.quantile((np.cumsum(ties) - ties / 2) / values.size)[which]
    running, count = np.append(0, np.cumsum((scores - scores.mean()) / (scores.std() or 1))), values.size
    cuts = np.flatnonzero(np.diff(places, prepend=-np.inf, append=np.inf))
    best, span = float(-normal.quantile(_FALSE_ALARM / (6 * cuts.size))), None
    for step in np.unique(np.geomspace(1, cuts.size / 2, 30).astype(int)).tolist() if cuts.size > 2 else ():
        first, last = cuts[:-step], cuts[step:]
        apart = np.abs(running[last] - running[first]) / np.sqrt((last - first) * (1 - (last - first) / count))
        if apart.max() > best:
            best, span = apart.max(), (places[first[apart.argmax()]], places[last[apart.argmax()] - 1])
    if span is not None:
        yield span


def pooled_unlike(visits: Sequence[Visit]) -> list[Notice]:
    """For a case with no line, which takes all its readings as of one population."""
    told = (
        "{} from {:.10g} to {:.10g} m differs from the rest of the tunnel, but the case pools all readings, which can "
        "hide a weak stretch. Add [line] with start_m and end_m."
    )
    spans = {key: span for (key, *_), own in _series(visits).items() if len(own) >= _FEWEST for span in _odd_span(own)}
    return [Notice("differs-along-tunnel", told.format(key, *span), EVERY_CURVE) for key, span in spans.items()]
