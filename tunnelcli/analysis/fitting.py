"""Distributions fitted to measurements, ranked by how well they follow the tail that matters."""

import math
import re
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from tunnelcli.arrays import Array
from tunnelcli.errors import refusal
from tunnelcli.inputs.numbers import parse_number
from tunnelcli.inputs.section import suggestion
from tunnelcli.inputs.sheet import Sheet, column_key, read_sheet
from tunnelcli.inputs.text import read_bytes
from tunnelcli.result import Candidate, Fit, Notice, tidy

TAILS = ("lower", "upper", "both")
_FEWEST, _FEW, _MOST_GROUPS = 5, 30, 200
# Anderson and Darling's 1% point, for two fitted parameters, is 1.04 for the normal and Weibull laws.
_POOR = 1.05


def _laws(values: Array) -> dict[str, Any]:
    """By maximum likelihood, on values scaled to about 1 so that the fits' searches start well."""
    from scipy import stats

    laws: dict[str, Any] = {
        "normal": stats.norm(*stats.norm.fit(values)),
        "gumbel": stats.gumbel_r(*stats.gumbel_r.fit(values)),
    }
    if values.min() > 0 and values.std() > 1e-4:
        for name, family in (("lognormal", stats.lognorm), ("gamma", stats.gamma), ("weibull", stats.weibull_min)):
            laws[name] = family(*family.fit(values, floc=0))
    return laws


def _distances(law: Any, ordered: Array) -> dict[str, float]:
    """Anderson and Darling's statistic, and its halves that weigh one tail (Sinclair, Spurr and Ahmad 1990)."""
    count, share = ordered.size, law.cdf(ordered)
    rank = (2 * np.arange(1, count + 1) - 1) / count
    lower = -1.5 * count + 2 * share.sum() - rank @ np.maximum(law.logcdf(ordered), -700)
    upper = count / 2 - 2 * share.sum() - (2 - rank) @ np.maximum(law.logsf(ordered), -700)
    return {"lower": lower, "upper": upper, "both": lower + upper}


def _line(key: str, name: str, mean: float, std: float) -> str:
    digits = 4 + max(int(math.log10(abs(mean) / std + 1e-9)) - 1, 0)
    key = key if re.fullmatch("[a-z0-9_]+", key) else "value"
    return f'{key} = {{ dist = "{name}", mean = {mean:.{digits}g}, std = {std:.4g} }}'


def _fit(values: list[float], key: str, group: str | None, tail: str) -> Fit:
    ordered, level = np.sort(values), 0.95 if tail == "upper" else 0.05
    scale = float(np.abs(ordered).mean())
    candidates = []
    with np.errstate(all="ignore"):
        for name, law in _laws(ordered / scale).items():
            distances, mean, std = _distances(law, ordered / scale), scale * law.mean(), scale * law.std()
            aic = 4 - 2 * law.logpdf(ordered / scale).sum() + 2 * ordered.size * math.log(scale)
            numbers = (mean, std, distances[tail], distances["both"], aic, scale * law.ppf(level))
            if np.isfinite(numbers).all() and std > 0:
                candidates.append(
                    Candidate(name, _line(key, name, mean, std), *(tidy(number) or 0.0 for number in numbers))
                )
    candidates.sort(key=lambda candidate: candidate.tail_distance)
    warnings, which = [], "" if group is None else f"Group {group}: "
    if ordered.size < _FEW:
        warnings.append(
            Notice("few-readings", f"{which}{ordered.size} readings say little about a tail. Take {_FEW} or more.")
        )
    if candidates[0].anderson_darling > _POOR:
        told = (
            f"{which}even the first-ranked distribution fits poorly overall. The readings may be mixed or cut "
            "off; try --by."
        )
        warnings.append(Notice("poor-fit", told))
    observed = tidy(float(np.quantile(ordered, level))) or 0.0
    return Fit(group, ordered.size, tail, level, observed, tuple(candidates), tuple(warnings))


def _heading(sheet: Sheet, name: str) -> str:
    for heading in sheet.headings:
        if column_key(heading) == column_key(name):
            return heading
    raise refusal(
        sheet.source, name, f"There is no such column. {suggestion(name, sheet.headings, 'columns')}", sheet.header_line
    )


def fit_file(path: str, column: str, by: str | None = None, tail: str = "lower") -> tuple[list[Fit], list[Notice]]:
    """A fit of all the readings, then one for each group; and what was left out."""
    sheet = read_sheet(
        read_bytes(Path(path)), path, lambda cell: column_key(cell) == column_key(column), f"the column {column}"
    )
    heading, grouping = _heading(sheet, column), by and _heading(sheet, by)
    groups: dict[str | None, list[float]] = defaultdict(list)
    blank = [str(line) for line, cells in sheet.rows if heading not in cells]
    for line, cells in sheet.rows:
        if heading in cells:
            text = sheet.plain(line, heading, cells[heading])
            try:
                value = parse_number(
                    text, "percent" if "percent" in column_key(heading) or "%" in heading else "fraction"
                )
            except ValueError as error:
                raise refusal(path, heading, f"{error} Leave the cell empty if there is no reading.", line) from None
            groups[None].append(value)
            if grouping:
                groups[cells.get(grouping, "(blank)")].append(value)
    if len(groups) > _MOST_GROUPS + 1:
        raise refusal(path, by or "", f"The limit is {_MOST_GROUPS} groups. Group by a column with fewer values.")
    usable = {
        group: values
        for group, values in groups.items()
        if len(values) >= _FEWEST and np.std(values) > 1e-7 * np.abs(values).mean()
    }
    if None not in usable:
        raise refusal(path, heading, f"A fit needs at least {_FEWEST} readings that are not all alike. Add readings.")
    notices = (
        [Notice("blank-cells", f"{len(blank)} rows have no {heading} (lines {', '.join(blank[:10])}).")]
        if blank
        else []
    )
    if skipped := [str(group) for group in groups if group not in usable]:
        notices.append(
            Notice("few-readings", f"These groups have too few different readings to fit: {', '.join(skipped)}.")
        )
    return [_fit(values, column_key(heading), group, tail) for group, values in usable.items()], notices
