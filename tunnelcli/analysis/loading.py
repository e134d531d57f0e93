"""From a document to a case that is known to be complete."""

import hashlib
from dataclasses import dataclass
from typing import Any

from tunnelcli import limits
from tunnelcli.assessments.base import Assessment, Case
from tunnelcli.assessments.registry import KINDS
from tunnelcli.errors import CaseError
from tunnelcli.inputs import correlation, fields
from tunnelcli.inputs.document import Document
from tunnelcli.inputs.quantity import Quantity
from tunnelcli.inputs.section import Invalid, match
from tunnelcli.inputs.units import unit_of
from tunnelcli.reliability.variables import Correlations, Variable, variables_read
from tunnelcli.result import InputRecord, Notice
from tunnelcli.version import __version__


@dataclass(frozen=True)
class LoadedCase:
    """A valid case, ready for `analyse`. Its attributes are not part of the public interface."""

    document: Document
    kind: str
    keys: Case
    assessment: Assessment
    correlations: Correlations
    warnings: tuple[Notice, ...]
    used: frozenset[Variable]

    def changed(self, key: str, value: object, origin: str) -> "LoadedCase":
        return load(self.document.changed(key, value, origin), self.kind)

    def value(self, key: str) -> Any:
        return next(value for name, value, _, _ in self.keys.leaves() if name == key)

    def records(self) -> tuple[InputRecord, ...]:
        """Every value that the result rests on, defaults included."""
        return tuple(
            InputRecord(key, _shown(value), unit_of(key), field.description or "", not given)
            for key, value, field, given in self.keys.leaves()
            if key not in ("format", "kind", "title")
            and (given or not isinstance(value, Quantity) or value in self.used)
        )

    def fingerprint(self) -> str:
        """SHA-256 of the values, which is the same however the file was saved or ordered."""
        values = sorted(
            (key, _exact(value))
            for key, value, _, given in self.keys.leaves()
            if given and key not in ("format", "kind")
        )
        return hashlib.sha256(repr((self.kind, values)).encode()).hexdigest()


def _shown(value: Any) -> str | float:
    if isinstance(value, Quantity):
        return value.mean if value.keys is None else str(value.keys)
    if isinstance(value, list):
        return ", ".join(item if isinstance(item, str) else f"{item:g}" for item in value)
    return float(value) if type(value) in (int, float) else str(value)


def _exact(value: Any) -> str:
    if isinstance(value, Quantity):
        return repr(value.mean if value.keys is None else [pair for pair in value.keys if pair[1] is not None])
    return str(value)


def _kind(document: Document, expected: str | None) -> str:
    version = document.data.get(match("format", document.data) or "", 1)
    if str(version).strip() not in ("1", "1.0"):
        raise Invalid("format", f"tunnelrel {__version__} reads format 1. Write format = 1, or upgrade tunnelrel.")
    written = document.data.get(match("kind", document.data) or "", expected)
    if written is None:
        raise Invalid("kind", f"Missing. Add it at the top: one of {', '.join(KINDS)}.")
    try:
        kind = fields.pick(written, list(KINDS))
    except ValueError as error:
        raise Invalid("kind", str(error)) from None
    if expected not in (None, kind):
        raise Invalid("kind", f"This is a {kind} case, not {expected}. Use `tunnelrel {kind}` or `tunnelrel run`.")
    return kind


def _readers(assessment: Assessment) -> dict[Variable, str]:
    """Each variable that is read, with the first thing that reads it."""
    readers = dict.fromkeys(assessment.also_reads, "this case")
    for check in reversed(assessment.checks):
        read = variables_read(lambda x: check.state.margin(x, 1.0))  # noqa: B023 (called at once)
        readers.update(dict.fromkeys(read, f"the curve {check.name}"))
    return readers


def _cautions(case: Case, readers: dict[Variable, str]) -> list[Notice]:
    notices, unused = [], []
    for key, value, _, given in case.leaves():
        if isinstance(value, Quantity) and given:
            low, high = value.usual
            if value not in readers:
                unused.append(value.name)
            elif not low <= value.mean <= high:
                told = f"{key} is {value.mean:g}, outside the usual {low:g} to {high:g}. Check its unit."
                notices.append(Notice("implausible-input", told))
    if unused:
        notices.append(Notice("unused-input", f"No limit state of this case depends on {', '.join(unused)}."))
    for key in case.analysis.idle_keys():
        told = f"{key} does not apply to method {case.analysis.method} and was not used."
        mend = " Choose mc, qmc, subset or importance, or set analysis.tolerance." if key == "samples" else ""
        notices.append(Notice("option-ignored", told + mend))
    return notices


def load(document: Document, expected_kind: str | None = None) -> LoadedCase:
    """Validate without computing. With `expected_kind`, the file need not state its own."""
    try:
        kind = _kind(document, expected_kind)
        if match("kind", document.data) is None:
            document = document.changed("kind", kind, "the command")
        case = document.validated(KINDS[kind].model())
        inputs = case.inputs()
        if sum(quantity.distribution is not None for quantity in inputs.values()) > limits.VARIABLES:
            raise Invalid("variables", f"The limit is {limits.VARIABLES} random inputs. Split the case.")
        assessment = case.assess()
        if len(assessment.checks) > limits.CURVES:
            raise Invalid("", f"The limit is {limits.CURVES} curves. Split the case.")
        correlations = correlation.resolve(case.correlations, inputs)
        readers = _readers(assessment)
    except Invalid as error:
        raise CaseError([document.mistake(error.key, str(error))]) from None
    missing = [
        document.mistake(key, f"Missing, and {readers[value]} needs it. Add it: {field.description}.")
        for key, value, field, _ in case.leaves()
        if isinstance(value, Quantity) and value.absent and value in readers
    ]
    if missing:
        raise CaseError(missing)
    warnings = (*document.notices, *_cautions(case, readers), *assessment.warnings)
    return LoadedCase(document, kind, case, assessment, correlations, warnings, frozenset(readers))
