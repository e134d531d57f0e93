"""Where a slow, slightly noisy function of one value crosses zero."""

import math
from collections.abc import Callable, Iterator

_MOST_STEPS = 25


def _outward(start: float, bound: float) -> Iterator[float]:
    """Ever longer steps from `start`, up to a thousand times its size; towards 0 they shrink it instead."""
    for factor in (1.25, 1.6, 2.5, 5, 15, 100, 1000):
        if start > 0 and 0 <= bound < start:
            value = start / factor
        else:
            value = start + math.copysign((abs(start) or 1) * (factor - 1), bound - start)
        if start == bound:
            return
        if abs(value - start) >= abs(bound - start):
            yield bound
            return
        yield value


def crossing(
    function: Callable[[float], float | None], start: float, bounds: tuple[float, float], close: float
) -> tuple[float, float] | None:
    """A value at which the function is within `close` of zero or changes sign, and the slope near it.

    The function returns None outside its domain. The result is None if no crossing lies within bounds.
    """
    first = function(start)
    assert first is not None
    ways = [_Way(function, _outward(start, bound), start, first) for bound in bounds[::-1]]
    while ways := [way for way in ways if way.open]:
        # Follow the way that has come nearest; one that hasn't been tried goes first unless the other gains.
        way = min(ways, key=lambda way: abs(way.value))
        if (bracket := way.advance()) is not None:
            return _narrow(function, *bracket, close)
    return None


class _Way:
    """One direction of the search for a bracket."""

    def __init__(
        self, function: Callable[[float], float | None], steps: Iterator[float], at: float, value: float
    ) -> None:
        self.function, self.steps, self.at, self.value, self.open = function, steps, at, value, True

    def advance(self) -> tuple[float, float, float, float] | None:
        ahead = next(self.steps, None)
        value = None if ahead is None else self.function(ahead)
        for _ in range(4):
            if value is None and ahead is not None:
                self.open, ahead = False, (self.at + ahead) / 2
                value = self.function(ahead)
        if ahead is None or value is None:
            self.open = False
            return None
        bracket = self.at, self.value, ahead, value
        self.at, self.value = ahead, value
        return bracket if (bracket[1] >= 0) != (value >= 0) else None


def _narrow(
    function: Callable[[float], float | None], a: float, fa: float, b: float, fb: float, close: float
) -> tuple[float, float]:
    """False position with the Illinois weighting."""
    slope, weight = (fb - fa) / (b - a), 1.0
    for _ in range(_MOST_STEPS):
        if abs(fb - fa) > 30 * close:
            slope = (fb - fa) / (b - a)
        x = b - (b - a) * fb / (fb - weight * fa)
        fx = function(x)
        if fx is None:
            break
        if abs(fx) <= close:
            return x - fx / slope, slope
        a, fa, weight = (a, fa, weight / 2) if (fx >= 0) == (fb >= 0) else (b, fb, 1.0)
        b, fb = x, fx
        if abs(b - a) <= 1e-4 * max(abs(a), abs(b)):
            break
    return (a if fa >= 0 else b), slope
