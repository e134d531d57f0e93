"""Limit states for the loads that a case says recur."""

from collections.abc import Callable

import numpy as np

from tunnelcli.arrays import Array
from tunnelcli.inputs.section import Invalid
from tunnelcli.reliability.model.limit_state import LimitState
from tunnelcli.reliability.model.lines import MOST_LOADS, Least
from tunnelcli.reliability.model.passage import Margin
from tunnelcli.reliability.model.recurrence import Recurring
from tunnelcli.reliability.model.variables import Sample, Variable, variables_read


def loads_of(function: Callable[[Sample], object]) -> list[Variable]:
    """The recurring loads that a function reads."""
    return sorted({v for v in variables_read(function) if v.every_years}, key=lambda variable: variable.name)


def key_of(load: Variable) -> str:
    return f"{load.name if '.' in load.name else f'variables.{load.name}'}.every_years"


def at_either_end(margin: Margin) -> Least:
    """For a margin that moves one way in time."""

    def least(x: Sample, loaded: Sample, start: Array, end: Array) -> Array:
        last = margin(loaded, end)
        return last if start is end else np.minimum(margin(loaded, start), last)

    return least


def recurring(
    least: Least, ages: bool, swings: bool = False, typical_years: float = 0.0, known_years: float | None = None
) -> LimitState:
    loads = loads_of(lambda x: least(x, x, np.zeros(()), np.ones(())))
    if len(loads) > MOST_LOADS:
        told = f"The limit is {MOST_LOADS} recurring loads in one way of failing. Merge some, or draw the least once."
        raise Invalid(key_of(loads[-1]), told)
    often, *others = sorted(loads, key=lambda load: load.every_years or 0)
    for load in others:
        if load.every_years != often.every_years:
            told = (
                f"This acts with {often.name}, which recurs every {often.every_years:g} years, and the two must share "
                "a period. Give this one the same, which is on the safe side."
            )
            raise Invalid(key_of(load), told)
    return Recurring(least, loads, ages, swings, typical_years, known_years)
