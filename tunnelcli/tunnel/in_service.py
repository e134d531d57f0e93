"""The keys of a tunnel in service, inspections and repairs, and the evidence that inspections make."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from pydantic import BeforeValidator, ValidationInfo, model_validator

from tunnelcli import limits
from tunnelcli.arrays import Array
from tunnelcli.inputs import fields
from tunnelcli.inputs.document import Document
from tunnelcli.inputs.fields import AGE, FRACTION, PERCENT, POSITIVE, Range
from tunnelcli.inputs.quantity import IF_NEEDED, Quantity, quantity
from tunnelcli.inputs.rows import read_rows
from tunnelcli.inputs.section import Invalid, Section, canonical, match
from tunnelcli.reliability.model.variables import Sample
from tunnelcli.reliability.updating.evidence import Counts, Evidence, Readings
from tunnelcli.result import Formula
from tunnelcli.tunnel.base import Assessment, Case

# What an inspection at an age would find at a place; chloride depends on the depth too.
Observable = Callable[[Sample, Array, Array], Array]

_ERROR = Range(1e-6, percent="percent")
_PACE = Range(0.001, 1, percent="fraction")
_ERROR_KEYS = {
    "cover_mm": "cover_error_mm",
    "carbonation_mm": "carbonation_error_mm",
    "chloride_percent": "chloride_error_percent",
    "chloride_kg_per_m3": "chloride_error_kg_per_m3",
    "bar_loss_percent": "bar_loss_error_percent",
}
_MOST_REPAIRS = 10
_UPDATING = Formula(
    "Updating",
    "Each input's standard normal is √ρ·θ + √(1 − ρ)·ε, with θ common to the structure and ε new at each place",
    "Bayes' rule for θ; ρ is common_share",
)
_REPAIRS = Formula(
    "Repairs",
    "A coating slows the clock of ingress or of corrosion; new cover restarts both, and lost steel stays lost",
    "Assumed",
)


def readings(meaning: str, within: Range) -> Any:
    return fields.series(meaning, within, None, limits.READINGS)


class Visit(Section):
    age_years: float = fields.number("Age of the tunnel at the inspection", AGE)
    file: str | None = fields.text(
        "A CSV file whose columns are keys of this table; other keys here apply to all its rows", None
    )
    note: str | None = fields.text("Any text, such as the place; not used", None)


def visits(meaning: str, model: type[Visit]) -> Any:
    """Inspections inline, in a CSV file, or both."""

    def read(value: object, info: ValidationInfo) -> object:
        assert isinstance(info.context, Document)
        entries = [{"file": value}] if isinstance(value, str) else value
        if not isinstance(entries, list):
            return entries
        found, from_files = [], []
        for entry in entries:
            if isinstance(entry, dict) and (key := match("file", entry)) is not None:
                shared = {canonical(name): item for name, item in entry.items() if name != key}
                from_files += read_rows(model, str(entry[key]), info.context, shared)
            else:
                found.append(entry)
        return found + from_files

    field = fields.table(f"{meaning}; or the name of a CSV file", [])
    field.metadata.append(BeforeValidator(read, json_schema_input_type=list[model] | str))  # type: ignore[valid-type]
    return field


class Inspection(Visit):
    cover_mm: list[float] | None = readings("Measured covers", Range(0, 3000))
    cover_error_mm: float = fields.number("Standard error of each", _ERROR, 2)
    carbonation_mm: list[float] | None = readings("Measured depths of carbonation", Range(0, 3000))
    carbonation_error_mm: float = fields.number("Standard error of each", _ERROR, 1.5)
    chloride_percent: list[float] | None = readings("Chloride at depth_mm, in % of the cement (fib model)", PERCENT)
    chloride_error_percent: float = fields.number("Standard error of each", _ERROR, 0.05)
    chloride_kg_per_m3: list[float] | None = readings("Chloride at depth_mm (coastal-design)", Range(0, 2500))
    chloride_error_kg_per_m3: float = fields.number("Standard error of each", _ERROR, 0.2)
    depth_mm: list[float] | None = readings(
        "Depth of the chloride readings: one for all, or one for each", Range(0, 3000)
    )
    bar_loss_percent: list[float] | None = readings("Measured losses of bar area", PERCENT)
    bar_loss_error_percent: float = fields.number("Standard error of each", _ERROR, 1)
    cracked: int | None = fields.whole("Places found cracked by rust", 0, 10**6, None)
    examined: int | None = fields.whole("Places looked at for such cracks", 1, 10**6, None)
    category_counts: list[float] | None = fields.series("Slabs in categories I to V (condition)", Range(0, 10**6), None)
    misread_share: float = fields.number(
        "Share of counted places put in a neighbouring class by mistake", Range(0, 0.4, percent="fraction"), 0
    )

    @model_validator(mode="after")
    def _complete(self) -> "Inspection":
        if not self.given(*_ERROR_KEYS, "cracked", "category_counts"):
            raise Invalid(
                "", f"Nothing is observed here. Add one of {', '.join(_ERROR_KEYS)}, cracked or category_counts."
            )
        if (self.cracked is None) != (self.examined is None) or (self.cracked or 0) > (self.examined or 0):
            raise Invalid("cracked", "Give cracked and examined together, with cracked no more than examined.")
        salts = self.chloride_percent or self.chloride_kg_per_m3 or []
        if len(self.depth_mm or []) not in ((1, len(salts)) if salts else (0,)):
            raise Invalid("depth_mm", "Give depth_mm with chloride readings alone: one depth for all, or one for each.")
        if self.category_counts is not None:
            check_categories(self.category_counts, "category_counts")
        return self


def check_categories(counts: Sequence[float], key: str) -> None:
    if len(counts) != 5 or not sum(counts) or any(count % 1 for count in counts):
        raise Invalid(key, "Give five whole numbers, for categories I to V, such as [40, 30, 20, 8, 2].")


class Repair(Section):
    year: float = fields.number("Age of the tunnel at the repair", AGE)
    new_cover_mm: Quantity = quantity("Replace the cover by this much fresh concrete", POSITIVE, (10, 300), IF_NEEDED)
    ingress_factor: Quantity = quantity(
        "A coating slows carbonation or chloride to this share of its pace", _PACE, None, IF_NEEDED
    )
    corrosion_factor: Quantity = quantity("A coating slows corrosion to this share of its pace", _PACE, None, IF_NEEDED)
    coating_life_years: float | None = fields.number(
        "How long the coating works; for ever if left out", fields.LIFE, None
    )

    @model_validator(mode="after")
    def _does_something(self) -> "Repair":
        if not self.given("new_cover_mm", "ingress_factor", "corrosion_factor"):
            raise Invalid("", "Add new_cover_mm, ingress_factor or corrosion_factor.")
        if self.coating_life_years is not None and not self.given("ingress_factor", "corrosion_factor"):
            raise Invalid("coating_life_years", "There is no coating. Add ingress_factor or corrosion_factor.")
        return self


class Updating(Section):
    age_years: float | None = fields.number(
        "The tunnel's age today; that of the last inspection if left out", AGE, None
    )
    common_share: float = fields.number(
        "For inputs that give none: the share of variance common to the structure", FRACTION, 0.3
    )


class Inspected(Case):
    updating: Updating = fields.table("How inspections are used", {})

    def observed(self, assessment: Assessment, visited: Sequence[Visit], evidence: Sequence[Evidence]) -> Assessment:
        if len(evidence) > limits.INSPECTION_GROUPS:
            told = (
                f"The limit is {limits.INSPECTION_GROUPS} different ages, depths and errors in all. Round them "
                "into fewer."
            )
            raise Invalid("inspections", told)
        latest = max((visit.age_years for visit in visited), default=None)
        today = self.updating.age_years if self.updating.age_years is not None else latest
        if latest is not None and today is not None and today < latest:
            raise Invalid(
                "updating.age_years", f"This is before the last inspection, at {latest:g} years. Correct one of them."
            )
        for variable in self.inputs().values():
            variable.settle_common_share(self.updating.common_share)
        formulas = [
            *assessment.formulas,
            *([_UPDATING] if evidence else []),
            *([_REPAIRS] if assessment.repair_years else []),
        ]
        return replace(assessment, evidence=evidence, today=today, formulas=formulas)


class InService(Inspected):
    inspections: list[Inspection] = visits("What has been measured or counted", Inspection)
    repairs: list[Repair] = fields.table("Repairs, past or planned", [])

    def _evidence(self, observables: Mapping[str, Observable]) -> list[Evidence]:
        measured: dict[tuple[str, float, float, float], list[float]] = defaultdict(list)
        counted: dict[tuple[str, float, float], Array] = defaultdict(lambda: np.zeros(()))
        for visit in self.inspections:
            for key in visit.given(*_ERROR_KEYS, "cracked", "category_counts"):
                if key not in observables:
                    raise Invalid(
                        "inspections", f"This case has no model of {key}. It can use {', '.join(observables)}."
                    )
                if key in _ERROR_KEYS:
                    values = getattr(visit, key)
                    depths = np.broadcast_to(visit.depth_mm or [] if key.startswith("chloride") else [0.0], len(values))
                    for value, depth in zip(values, depths.tolist(), strict=True):
                        measured[key, visit.age_years, depth, getattr(visit, _ERROR_KEYS[key])].append(value)
                else:
                    cracks = [(visit.examined or 0) - (visit.cracked or 0), visit.cracked or 0]
                    group = key, visit.age_years, visit.misread_share
                    counted[group] = counted[group] + np.array(
                        cracks if key == "cracked" else visit.category_counts, float
                    )

        def at(key: str, age: float, depth: float, x: Sample) -> Array:
            return observables[key](x, np.array(age), np.array(depth))

        return [
            *(
                Readings(f"{key} at {age:g} years", partial(at, key, age, depth), np.array(sorted(values)), error)
                for (key, age, depth, error), values in sorted(measured.items())
            ),
            *(
                Counts(f"{key} at {age:g} years", partial(at, key, age, 0), counted[key, age, misread], misread)
                for key, age, misread in sorted(counted)
            ),
        ]

    def in_service(self, assessment: Assessment, observables: Mapping[str, Observable]) -> Assessment:
        """The assessment with its inspections and repairs."""
        if len(self.repairs) > _MOST_REPAIRS:
            raise Invalid("repairs", f"The limit is {_MOST_REPAIRS} repairs.")
        if self.repairs:
            if assessment.life_rule == "staged":
                raise Invalid(
                    "criteria.life_rule", 'A staged life has no calendar for a repair to happen in. Use "joint".'
                )
            checks = [check for check in assessment.checks if check.clock == "service"]
            assessment = replace(
                assessment, checks=checks, stages={}, repair_years=[repair.year for repair in self.repairs]
            )
        return self.observed(assessment, self.inspections, self._evidence(observables))
