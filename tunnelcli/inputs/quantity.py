"""Physical inputs: each a number or a distribution."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pydantic import model_validator

from tunnelcli.inputs import fields
from tunnelcli.inputs.fields import ANY, FACTOR, POSITIVE, REQUIRED, SIGNED, Range, Reader
from tunnelcli.inputs.numbers import parse_number
from tunnelcli.inputs.section import Invalid, Section, canonical, match
from tunnelcli.reliability.model import distributions as laws
from tunnelcli.reliability.model.variables import Variable

# The default of an input that only some models need. A case is refused if a limit state reads it.
IF_NEEDED = "(if needed)"
DISTRIBUTION_SCHEMA = {"$comment": "distribution"}

_SPREAD = ("mean", "cov", "std")
_KEYS = {
    **dict.fromkeys(("normal", "gumbel", "gumbel-min"), _SPREAD),
    **dict.fromkeys(("gamma", "weibull"), (*_SPREAD, "shape", "scale")),
    "beta": _SPREAD,
    "lognormal": (*_SPREAD, "log_mean", "log_std"),
    "uniform": (),
    "exponential": ("mean",),
    "fixed": ("mean",),
}
_OWN_PARAMETERS = ("log_mean", "log_std", "shape", "scale")
# Samples of an input that must be positive are clipped here, so that no formula divides by zero.
_NEARLY_ZERO = 1e-20


class DistributionKeys(Section):
    """A random input."""

    dist: str = fields.choice("The family", tuple(_KEYS))
    mean: float | None = fields.number("Mean of the variable itself, before any truncation", ANY, None)
    cov: float | None = fields.number("Standard deviation over the size of the mean", FACTOR, None)
    std: float | None = fields.number("Standard deviation, before any truncation", FACTOR, None)
    log_mean: float | None = fields.number("Mean of the natural logarithm (lognormal)", Range(-60, 60), None)
    log_std: float | None = fields.number("Its standard deviation (lognormal)", Range(0, 6, strict=True), None)
    shape: float | None = fields.number("Shape k (weibull, gamma)", Range(0.05, 1e4), None)
    scale: float | None = fields.number("Scale, in the variable's unit (weibull, gamma)", FACTOR, None)
    lower: float | None = fields.number("Lower bound of uniform or beta; truncates any other", ANY, None)
    upper: float | None = fields.number("Upper bound of uniform or beta; truncates any other", ANY, None)
    common_share: float | None = fields.number(
        "Share of the variance that is common to the structure, for updating", fields.FRACTION, None
    )
    every_years: float | None = fields.number(
        "For a load: it is drawn afresh for each such period, and is the greatest in one", Range(0.05, 1000), None
    )

    @model_validator(mode="after")
    def _keys_fit_the_family(self) -> "DistributionKeys":
        for key in self.given(*_SPREAD, *_OWN_PARAMETERS):
            if key not in _KEYS[self.dist]:
                takes = ", ".join((*_KEYS[self.dist], "lower", "upper"))
                raise Invalid(key, f"A {self.dist} distribution has no {key}. It takes {takes}.")
        if self.given(*_OWN_PARAMETERS) and (mixed := self.given(*_SPREAD)):
            raise Invalid(mixed[0], f"Give mean with cov or std, or {' with '.join(_KEYS[self.dist][3:])}, not a mix.")
        if self.dist == "fixed" and (others := self.given("lower", "upper", "common_share", "every_years")):
            raise Invalid(others[0], "A fixed value has its mean alone. Remove this.")
        if self.cov is not None and self.std is not None:
            raise Invalid("std", "Give cov or std, not both.")
        if self.every_years and self.common_share:
            raise Invalid(
                "common_share", "A load that is drawn afresh has no lasting part. Make that an input of its own."
            )
        if self.lower is not None and self.upper is not None and self.lower >= self.upper:
            raise Invalid("upper", f"upper must be above lower ({self.lower:g}). Swap or correct them.")
        return self

    def _need(self, key: str) -> float:
        value: float | None = getattr(self, key)
        if value is None:
            raise Invalid(key, f"This {self.dist} distribution needs {key}. Add it.")
        return value

    def _moments(self) -> tuple[float, float]:
        mean = self._need("mean")
        if self.dist in ("lognormal", "gamma", "weibull", "exponential") and mean < 1e-30:
            raise Invalid("mean", f"A {self.dist} variable is positive. Use a mean above 0, or a normal one.")
        if self.dist == "exponential":
            return mean, mean
        if self.cov is None and self.std is None:
            raise Invalid("cov", "Add cov or std. For a fixed value, write the number alone.")
        std = self.std or abs(mean) * self._need("cov")
        if std <= max(1e-7 * abs(mean), 1e-30):
            raise Invalid("std" if self.std else "cov", "This leaves no scatter. Give a std, or the number alone.")
        if self.dist in ("lognormal", "gamma", "weibull") and std > 100 * mean:
            raise Invalid("std" if self.std else "cov", "The scatter is over 100 times the mean. Check both.")
        return mean, std

    def _parent(self) -> tuple[laws.Distribution, float]:
        if self.dist == "uniform":
            lower, upper = self._need("lower"), self._need("upper")
            return laws.Uniform(lower, upper), (lower + upper) / 2
        if self.given("log_mean", "log_std"):
            logarithm = laws.Normal(self._need("log_mean"), self._need("log_std"))
            return laws.Lognormal(logarithm), math.exp(logarithm.mean + logarithm.std**2 / 2)
        if self.given("shape", "scale"):
            shape, scale = self._need("shape"), self._need("scale")
            if self.dist == "gamma":
                return laws.Gamma(shape, scale), shape * scale
            return laws.Weibull(shape, scale), scale * math.gamma(1 + 1 / shape)
        mean, std = self._moments()
        if self.dist == "beta":
            lower, upper = self._need("lower"), self._need("upper")
            if not lower < mean < upper:
                raise Invalid("mean", f"The mean must lie between lower and upper ({lower:g} and {upper:g}).")
            if std >= 0.999 * (most := math.sqrt((mean - lower) * (upper - mean))):
                raise Invalid("std" if self.std else "cov", f"Within these bounds the std must be under {most:.4g}.")
            return laws.Beta.with_moments(mean, std, lower, upper), mean
        if self.dist == "exponential":
            return laws.Weibull(1.0, mean), mean
        if self.dist == "gumbel-min":
            return laws.Mirrored(laws.Gumbel.with_moments(-mean, std)), mean
        if self.dist == "normal":
            return laws.Normal(mean, std), mean
        families: dict[str, type[laws.Lognormal | laws.Gumbel | laws.Gamma | laws.Weibull]]
        families = {"lognormal": laws.Lognormal, "gumbel": laws.Gumbel, "gamma": laws.Gamma, "weibull": laws.Weibull}
        return families[self.dist].with_moments(mean, std), mean

    def build(self) -> tuple[laws.Distribution | None, float]:
        """The distribution, and its mean before truncation, moved within the bounds."""
        if self.dist == "fixed":
            return None, self._need("mean")
        parent, mean = self._parent()
        if self.dist in ("uniform", "beta") or not (bounds := self.given("lower", "upper")):
            return parent, mean
        lower = -math.inf if self.lower is None else self.lower
        upper = math.inf if self.upper is None else self.upper
        truncated = laws.Truncated(parent, lower, upper)
        # `validate` stays clear of SciPy, which only a gamma parent needs, wherever the mean is kept.
        if not lower < mean < upper:
            if truncated.mass(lower, upper) < 1e-280:
                raise Invalid(bounds[0], "The distribution has no probability between these bounds. Widen them.")
            mean = float(truncated.from_normal(np.zeros(1))[0])
        return truncated, mean

    def __str__(self) -> str:
        values = ((key, value) for key, value in self if key != "dist" and value is not None)
        return f"{self.dist}({', '.join(f'{key} {value:g}' for key, value in values)})"


@dataclass(eq=False)
class Quantity(Variable):
    """A variable, with what the case said of it."""

    keys: DistributionKeys | None = None
    within: Range = SIGNED
    usual: tuple[float, float] = (-math.inf, math.inf)

    # Whether it is a model's error, which is the same all over a structure unless the case says otherwise.
    is_model_error: bool = False
    is_load: bool = False
    # Parts of a distribution that wait for the default that they change.
    changes: dict[str, Any] | None = None
    # Whether it is a number where the default would have had scatter.
    drops_scatter: bool = False

    @property
    def is_bare(self) -> bool:
        return self.keys is None and not self.absent

    def over(self, default: object) -> object:
        """What to read, now that its default is known; None to keep this."""
        self.drops_scatter |= self.is_bare and isinstance(default, dict)
        return None if self.changes is None else _changed(default, self.changes)

    def settle_common_share(self, default: float) -> None:
        own = 0.0 if self.every_years else None if self.keys is None else self.keys.common_share
        self.common_share = own if own is not None else 1.0 if self.is_model_error else default

    @property
    def absent(self) -> bool:
        return math.isnan(self.mean)

    def with_mean(self, mean: float) -> object:
        """This input as a case would write it about another mean, its scatter given as before."""
        if self.keys is None:
            return mean
        keys = {key: value for key, value in self.keys if value is not None}
        if "log_mean" in keys:
            return keys | {"log_mean": keys["log_mean"] + math.log(mean / self.mean)}
        if "scale" in keys:
            return keys | {"scale": keys["scale"] * mean / self.mean}
        if "mean" in keys:
            return keys | {"mean": mean}
        return keys | {bound: keys[bound] + mean - self.mean for bound in ("lower", "upper")}


def _lacks_a_family(value: object) -> bool:
    return isinstance(value, dict) and bool(value) and match("dist", value) is None


def _changed(default: object, changes: dict[str, Any]) -> dict[str, Any]:
    """A default distribution with some of its parts set otherwise."""
    if not isinstance(default, dict):
        return changes
    changes = {canonical(key): value for key, value in changes.items()}
    spreads = {"cov", "std"} if changes.keys() & {"cov", "std"} else set()
    return {key: value for key, value in default.items() if key not in spreads} | changes


def _with_units_checked(keys: dict[str, Any], within: Range) -> dict[str, Any]:
    """Values in the input's own unit, where "80%" depends on what that unit is."""
    checked = dict(keys)
    for key, value in keys.items():
        if canonical(key) in ("mean", "std", "scale", "lower", "upper") and isinstance(value, str) and "%" in value:
            try:
                checked[key] = parse_number(value, within.percent)
            except ValueError as error:
                raise Invalid(key, str(error)) from None
    return checked


def _read(value: object, within: Range, usual: tuple[float, float] | None) -> Quantity:
    lower = within.lower + _NEARLY_ZERO if within.strict else within.lower
    quantity = Quantity(math.nan, None, lower, within.upper, within=within, usual=usual or Quantity.usual)
    if isinstance(value, dict):
        keys = quantity.keys = DistributionKeys.model_validate(_with_units_checked(value, within))
        quantity.distribution, quantity.mean = keys.build()
        quantity.every_years = keys.every_years
        try:
            within.check(quantity.mean)
        except ValueError as error:
            raise Invalid("mean" if keys.mean is not None else "", str(error)) from None
    elif value is not IF_NEEDED:
        quantity.mean = max(within.read(value), lower)
    return quantity


def _reader(within: Range, usual: tuple[float, float] | None, default: object = None) -> Reader:
    def read(value: object) -> Quantity:
        found = _read(
            _changed(default, value) if isinstance(value, dict) and _lacks_a_family(value) else value, within, usual
        )
        found.drops_scatter = found.is_bare and isinstance(default, dict)
        return found

    schema = {"anyOf": [within.schema(), DISTRIBUTION_SCHEMA]}
    allowed = f"quantity, {within}{fields.usually(usual)}"
    return Reader(read, schema, allowed)


def quantity(
    meaning: str, within: Range = POSITIVE, usual: tuple[float, float] | None = None, default: Any = REQUIRED
) -> Any:
    """A physical input. A mean outside `within` is an error, and one outside `usual` a warning."""
    return fields.declare(meaning, _reader(within, usual, default), default)


def derivable(meaning: str, within: Range, usual: tuple[float, float] | None) -> Any:
    """An input whose default, if it has one, depends on other keys; see `Section.default_to`."""
    plain = _reader(within, usual)

    def read(value: object) -> object:
        return replace(plain.read(IF_NEEDED), changes=value) if _lacks_a_family(value) else plain.read(value)

    return fields.declare(meaning, replace(plain, read=read), IF_NEEDED)


def _marked(plain: Reader, **marks: Any) -> Reader:
    return replace(plain, read=lambda value: replace(plain.read(value), **marks))


def model_error(meaning: str, within: Range, usual: tuple[float, float] | None, default: Any) -> Any:
    """An input whose uncertainty is the model's, not that of one place against another."""
    return fields.declare(meaning, _marked(_reader(within, usual, default), is_model_error=True), default)


def load(meaning: str, within: Range, usual: tuple[float, float] | None, default: Any = REQUIRED) -> Any:
    """An input that may recur."""
    plain = _reader(within, usual)
    return fields.declare(meaning, _marked(replace(plain, allowed=f"load{plain.allowed[8:]}"), is_load=True), default)


ANY_QUANTITY = _marked(_reader(ANY, None), is_load=True)


def random(dist: str, mean: float, **keys: float) -> dict[str, Any]:
    """A default distribution, written as a case would."""
    return {"dist": dist, "mean": mean, **keys}
