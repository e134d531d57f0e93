"""A parsed expression, evaluated on blocks of samples."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import cast

import numpy as np

from tunnelcli.arrays import Array
from tunnelcli.inputs.expression.operations import OPERATORS, TESTS, Bounds, Operation
from tunnelcli.reliability.model.variables import Sample, Variable

_NO_TIME = np.zeros(())


class Node(ABC):
    # How often `t` occurs. Once, under operations that each move one way, makes the whole monotone.
    times = 0
    is_monotone = True
    is_test = False

    @abstractmethod
    def value(self, x: Sample, t: Array) -> Array: ...

    def fixed_value(self, x: Sample) -> Array:
        return self.value(x, _NO_TIME)

    def bounds(self, x: Sample, start: Array, end: Array) -> Bounds:
        """Values that the expression stays between from `start` to `end`."""
        value = x.once(self.fixed_value)
        return value, value


class Number(Node):
    def __init__(self, number: float) -> None:
        self.number = cast(Array, np.float64(number))

    def value(self, x: Sample, t: Array) -> Array:
        return self.number


class Input(Node):
    def __init__(self, variable: Variable) -> None:
        self.variable = variable

    def value(self, x: Sample, t: Array) -> Array:
        return x[self.variable]


class Time(Node):
    times = 1

    def value(self, x: Sample, t: Array) -> Array:
        return t

    def bounds(self, x: Sample, start: Array, end: Array) -> Bounds:
        return start, end


class Chain(Node):
    """`first`, with each operation applied in turn to the running value and its own further arguments.

    A sum of 500 terms is thus one node, not a tree 500 deep.
    """

    def __init__(self, first: Node, steps: Sequence[tuple[Operation, Sequence[Node]]], is_test: bool = False) -> None:
        self.first, self.steps = first, steps
        self.times, self.is_monotone = first.times, first.is_monotone
        self.is_test = is_test or steps[-1][0] in TESTS.values()
        for operation, rest in steps:
            counts = [self.times, *(node.times for node in rest)]
            self.times = sum(counts)
            # `t` itself is never negative, so any fixed power of it moves one way.
            power_of_t = operation is OPERATORS["**"] and isinstance(first, Time) and len(steps) == 1
            one_way = not self.times or power_of_t or any(counts[place] for place in operation.monotone)
            self.is_monotone &= self.times <= 1 and one_way and all(node.is_monotone for node in rest)
        # Bound once, as a search evaluates the expression thousands of times on few samples.
        self._start = self._getter(first)
        self._plan = [(operation.value, [self._getter(node) for node in rest]) for operation, rest in steps]

    def _getter(self, node: Node) -> Callable[[Sample, Array], Array]:
        """Within a search in time, a part without `t` is worth remembering."""
        if self.times and not node.times and isinstance(node, Chain):
            return lambda x, t: x.once(node.fixed_value)
        return node.value

    def value(self, x: Sample, t: Array) -> Array:
        value = self._start(x, t)
        for function, others in self._plan:
            value = (
                function(value, others[0](x, t)) if len(others) == 1 else function(value, *[f(x, t) for f in others])
            )
        return value

    def bounds(self, x: Sample, start: Array, end: Array) -> Bounds:
        if not self.times:
            return super().bounds(x, start, end)
        bounds = self.first.bounds(x, start, end)
        for operation, rest in self.steps:
            bounds = operation.bounds(bounds, *(node.bounds(x, start, end) for node in rest))
        return bounds
