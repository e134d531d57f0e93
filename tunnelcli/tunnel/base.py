"""What a kind of case must supply, and what it gets in return."""

from abc import abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from pydantic import PrivateAttr

from tunnelcli.arrays import Array
from tunnelcli.inputs import fields
from tunnelcli.inputs.common import Analysis, Correlation, Criteria, Criterion, Project
from tunnelcli.inputs.quantity import Quantity
from tunnelcli.inputs.section import Leaf, Section
from tunnelcli.reliability.approximate.surface import ResponseSurface
from tunnelcli.reliability.model.estimate import Estimate, Interval
from tunnelcli.reliability.model.limit_state import LimitState
from tunnelcli.reliability.model.problem import Settings
from tunnelcli.reliability.model.variables import Sample, Variable
from tunnelcli.reliability.updating.evidence import Evidence, Survival
from tunnelcli.result import Cell, Figure, Formula, Notice, Table, Unchecked, Verdict

SERVICE, REPAIR = "service", "repair"
# For a warning that puts all of them in doubt.
EVERY_CURVE = ("",)


@dataclass(frozen=True)
class Site:
    """Where something fails, and how."""

    place: str
    mode: str


@dataclass(frozen=True)
class Renewal:
    """A curve started afresh by the new cover of a year."""

    curve: str
    year: float


@dataclass(frozen=True)
class Check:
    """One curve. Off the service `clock` it is a renewal, or a stage, which counts only in a staged life."""

    name: str
    state: LimitState
    criterion: Criterion | None = None
    clock: str = SERVICE
    years: Sequence[float] | None = None
    from_year_zero: bool = False
    # What it checks, in the outputs' lists of what was and wasn't; its own name if left out.
    covers: Sequence[str] | None = None
    # The commonest site at which these samples are weakest in this year.
    locate: Callable[[Sample, float], Site] | None = None
    renews: Renewal | None = None
    # Its limit state with the loads that recur drawn afresh, if it can take such loads.
    recurring: Callable[[], LimitState] | None = None
    # Whether one failure anywhere along the tunnel is a failure of the whole.
    is_ultimate: bool = False

    @property
    def is_judged(self) -> bool:
        """Whether it has a life of its own: a criterion, on the service clock."""
        return self.criterion is not None and self.clock == SERVICE

    @property
    def is_per_year(self) -> bool:
        return self.criterion is not None and self.criterion.per_year

    def early_margin(self, x: Sample) -> Array:
        """The margin after one year, which is probed to learn what the curve reads."""
        return self.state.margin(x, 1.0)


@dataclass(frozen=True)
class Sizing:
    """An input that a kind always solves for. With `adopt`, the curves are drawn at the value it picks."""

    key: str
    least: float
    adopt: Callable[[Interval], float] | None = None


@dataclass(frozen=True)
class Findings:
    """What the engine found, and the means to ask it more."""

    estimates: Mapping[str, Estimate]
    years: Sequence[float]
    settings: Settings
    # An evenly spread sample, of this size, of every input that the case uses.
    sample: Callable[[int], Sample]
    sized: Interval | None
    # The sizing done again, more coarsely, with one key changed.
    resize: Callable[[str, object], Interval | None]
    # Whether a number that the verdict rests on is in doubt, which rules out a pass.
    in_doubt: bool


@dataclass(frozen=True)
class Supplement:
    """What a kind adds to its curves."""

    tables: Sequence[Table] = ()
    figures: Sequence[Figure] = ()
    remarks: Sequence[str] = ()
    warnings: Sequence[Notice] = ()
    design: Mapping[str, Cell] = field(default_factory=dict)

    def __add__(self, other: "Supplement") -> "Supplement":
        return Supplement(
            [*self.tables, *other.tables],
            [*self.figures, *other.figures],
            [*self.remarks, *other.remarks],
            [*self.warnings, *other.warnings],
            {**self.design, **other.design},
        )


@dataclass(frozen=True)
class Record:
    """What is known of a tunnel in service."""

    evidence: Sequence[Evidence] = ()
    # The same for any of its inspections.
    evidence_of: Callable[[Sequence[Any]], Sequence[Evidence]] = lambda visits: ()
    survivals: Sequence[Survival] = ()
    scatter_uncertainty: float = 0.0
    # Its age, and the year of each of its repairs.
    today: float | None = None
    repair_years: Sequence[float] = ()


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
    sizing: Sizing | None = None
    record: Record = Record()
    # Inputs that only the supplement reads.
    also_reads: Sequence[Variable] = ()
    # How many of the curves the program adds unasked. They don't count towards the limit on curves.
    unasked: int = 0
    # What no curve checks.
    omissions: Sequence[Unchecked] = ()
    # Those that the limit states read; each is checked, and if need be refined, where the failures are.
    surfaces: Sequence[ResponseSurface] = ()
    # Warnings that take too long to find for `validate`.
    slow_warnings: Callable[[], Sequence[Notice]] = tuple

    def deciding(self) -> "Assessment":
        """With only the checks that the governing life depends on. Stages count only in a staged life."""
        if self.life_rule == "staged":
            return replace(self, checks=[check for check in self.checks if check.criterion])
        return replace(self, checks=[check for check in self.checks if check.is_judged], stages={})


def verdict_on(life: Interval, design_life: float, in_doubt: bool = False) -> Verdict:
    if life.high < design_life:
        return "fail"
    return "pass" if life.low >= design_life and not in_doubt else "inconclusive"


def out_of_range(message: str) -> Notice:
    return Notice("model-out-of-range", message, EVERY_CURVE)


def unused_name(name: str, taken: Sequence[str]) -> str:
    """For a curve that the program adds beside those that a case names."""
    while name in taken:
        name += "_"
    return name


class Case(Section):
    format: int = fields.whole("Version of the case format", 1, 1, 1)
    kind: str = fields.text("The kind of case")
    extends: str | None = fields.text("A file whose keys this one starts from", None)
    title: str = fields.text("A name for the results", "")
    project: Project = fields.table("What heads the report", {})
    criteria: Criteria = fields.table("What the tunnel must meet", {})
    correlations: list[Correlation] = fields.table("Correlated pairs of inputs", [])
    analysis: Analysis = fields.table("How to compute", {})
    _leaves: list[Leaf] = PrivateAttr(default_factory=list)
    _sources: dict[str, str] = PrivateAttr(default_factory=dict)

    @property
    def sources(self) -> dict[str, str]:
        """Where the value of each key that was derived from others is from."""
        return self._sources

    def default_applies(self, key: str, used: Collection[Variable]) -> bool | None:
        """Whether a default that is no distribution bears on the result; None if it does wherever its table is used."""
        return None

    def overridden(self) -> list[str]:
        """Keys that were given to derive others from, all of which were given too."""
        return []

    def derived_from(self) -> list[Variable]:
        """Inputs that are read only to set or to check others."""
        return []

    @property
    def chloride_percent_of(self) -> str | None:
        """Whose mass its chloride contents are a % of, if it has any."""
        return None

    def all_leaves(self) -> list[Leaf]:
        if not self._leaves:
            self._leaves = list(self.leaves())
            for key, value, _, _ in self._leaves:
                if isinstance(value, Quantity):
                    value.name = key.removeprefix("variables.")
        return self._leaves

    def inputs(self) -> dict[str, Quantity]:
        """Every physical input by the name that results and correlations use."""
        return {value.name: value for _, value, _, _ in self.all_leaves() if isinstance(value, Quantity)}

    @property
    def horizon(self) -> float:
        """How far lives are looked for: never short of the design life or a printed year."""
        design_life = self.criteria.design_life_years
        return max(self.analysis.horizon_years or 3 * design_life, design_life, *(self.analysis.years or ()))

    def with_analysis(self, analysis: Analysis) -> "Case":
        other = self.model_copy(update={"analysis": analysis})
        other._leaves = [
            *(leaf for leaf in self.all_leaves() if not leaf[0].startswith("analysis.")),
            *analysis.leaves("analysis."),
        ]
        return other

    @abstractmethod
    def assess(self) -> Assessment:
        """The limit states. Raises `Invalid` where keys contradict one another."""
