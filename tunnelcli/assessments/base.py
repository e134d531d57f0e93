"""What a kind of case must supply, and what it gets in return."""

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from pydantic import PrivateAttr

from tunnelcli.inputs import fields
from tunnelcli.inputs.common import Analysis, Correlation, Criteria, Criterion
from tunnelcli.inputs.quantity import Quantity
from tunnelcli.inputs.section import Section
from tunnelcli.reliability.limit_state import LimitState
from tunnelcli.reliability.problem import Settings
from tunnelcli.reliability.variables import Correlations, Variable
from tunnelcli.result import Cell, Curve, Figure, Formula, Notice, Table

SERVICE = "service"


@dataclass(frozen=True)
class Check:
    """One curve. On a `clock` other than service it is a stage, which counts only in a staged life."""

    name: str
    state: LimitState
    criterion: Criterion | None = None
    clock: str = SERVICE
    years: Sequence[float] | None = None
    from_year_zero: bool = False


@dataclass(frozen=True)
class Findings:
    """What the engine found, and the means to ask it more."""

    curves: Mapping[str, Curve]
    years: Sequence[float]
    correlations: Correlations
    settings: Settings


@dataclass(frozen=True)
class Supplement:
    """What a kind adds to its curves."""

    tables: Sequence[Table] = ()
    figures: Sequence[Figure] = ()
    remarks: Sequence[str] = ()
    warnings: Sequence[Notice] = ()
    design: Mapping[str, Cell] = field(default_factory=dict)


@dataclass(frozen=True)
class Assessment:
    """A case as limit states. Making one must be quick: `validate` does it too."""

    checks: Sequence[Check]
    formulas: Sequence[Formula] = ()
    warnings: Sequence[Notice] = ()
    # For each criterion that has a staged life, the curves whose lives add up to it.
    stages: Mapping[str, Sequence[str]] = field(default_factory=dict)
    life_rule: str = "joint"
    supplement: Callable[[Findings], Supplement] = lambda findings: Supplement()
    # Inputs that only the supplement reads.
    also_reads: Sequence[Variable] = ()


class Case(Section):
    format: int = fields.whole("Version of the case format", 1, 1, 1)
    kind: str = fields.text("The kind of case")
    title: str = fields.text("A name for the results", "")
    criteria: Criteria = fields.table("What the tunnel must meet", {})
    correlations: list[Correlation] = fields.table("Correlated pairs of inputs", [])
    analysis: Analysis = fields.table("How to compute", {})
    _inputs: dict[str, Quantity] = PrivateAttr(default_factory=dict)

    def inputs(self) -> dict[str, Quantity]:
        """Every physical input by the name that results and correlations use."""
        if not self._inputs:
            for key, value, _, _ in self.leaves():
                if isinstance(value, Quantity):
                    value.name = key.removeprefix("variables.")
                    self._inputs[value.name] = value
        return self._inputs

    @abstractmethod
    def assess(self) -> Assessment:
        """The limit states. Raises `Invalid` where keys contradict one another."""
