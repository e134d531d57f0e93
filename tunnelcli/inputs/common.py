"""The sections that every kind of case has."""

from pydantic import model_validator

from tunnelcli import limits
from tunnelcli.inputs import fields
from tunnelcli.inputs.fields import AGE, BETA, LIFE, Range
from tunnelcli.inputs.section import Invalid, Section
from tunnelcli.reliability.methods import METHODS
from tunnelcli.reliability.model import normal
from tunnelcli.reliability.model.problem import Settings

_FEWEST_SAMPLES = 16


class Analysis(Section):
    method: str = fields.choice("Reliability method", tuple(METHODS), "auto")
    samples: int | None = fields.whole(
        "Samples in all for mc, qmc and importance; per level for subset", _FEWEST_SAMPLES, limits.SAMPLES, None
    )
    seed: int = fields.whole("Seed of the random numbers", 0, 2**53, Settings.seed)
    years: list[float] | None = fields.series("Times to print, each curve on its own clock", AGE, None)
    horizon_years: float | None = fields.number(
        "How far to look for a life; three design lives if left out", LIFE, None
    )
    tolerance: float = fields.number(
        "Half-width in β that auto reaches at each life and at the design life", Range(0.001, 1), Settings.tolerance
    )
    curve_tolerance: float = fields.number(
        "The same at every printed year, down to `tolerance`", Range(0.001, 1), Settings.curve_tolerance
    )
    max_evaluations: int = fields.whole("Budget of auto for each curve", 1024, limits.SAMPLES, Settings.budget)
    solve: str | None = fields.text("Key of an input: find the value, or mean, that just meets the criteria", None)

    @model_validator(mode="after")
    def _samples_suit_the_method(self) -> "Analysis":
        if self.method.startswith("subset") and self.samples and not 100 <= self.samples <= limits.SUBSET_SAMPLES:
            limit = f"{limits.SUBSET_SAMPLES:,}"
            raise Invalid("samples", f"For subset simulation this is per level. Use 100 to the limit of {limit}.")
        return self

    def unused_keys(self) -> list[str]:
        """The keys that the method has no use for."""
        if self.method == "auto":
            return ["samples"]
        counted = self.method in ("mc", "qmc", "subset", "subset-hw", "importance")
        return ["tolerance", "curve_tolerance", "max_evaluations", *([] if counted else ["samples"])]


class Project(Section):
    name: str | None = fields.text("Name of the project", None)
    client: str | None = fields.text("Whom it is for", None)
    number: str | None = fields.text("Number of the job or the calculation", None)
    revision: str | None = fields.text("Revision of the calculation", None)


class Criterion(Section):
    target_beta: float | None = fields.number("Lowest acceptable reliability index", BETA, None)
    target_pf: float | None = fields.number(
        "Highest acceptable probability, in place of target_beta", fields.PROBABILITY, None
    )
    per_year: bool = fields.flag("The target is for one year, given survival to its start; else for the life", False)

    @model_validator(mode="after")
    def _one_target(self) -> "Criterion":
        if (self.target_beta is None) == (self.target_pf is None):
            raise Invalid("", "Give one of target_beta and target_pf.")
        if abs(self.beta) > BETA.upper:
            raise Invalid("target_pf", "This is beyond β = ±8. Use a less extreme probability.")
        return self

    @property
    def beta(self) -> float:
        return float(normal.beta_of(self.target_pf or 0)) if self.target_beta is None else self.target_beta

    @property
    def required_beta(self) -> float:
        """The level that decides the life and the verdict."""
        return self.beta


class Criteria(Section):
    design_life_years: float = fields.number("The life that the verdict asks for", LIFE, 100, (2, 1000))


class Correlation(Section):
    between: list[str] = fields.names("The keys of two random inputs")
    rho: float = fields.number("Pearson coefficient of the inputs themselves", Range(-1, 1, True, "fraction"))
