"""One case to run, in a form that can be sent to another process or machine."""

import os
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

from tunnelcli.analysis import pipeline
from tunnelcli.analysis.loading import LoadedCase, load
from tunnelcli.errors import AnalysisError, CaseError
from tunnelcli.inputs import record
from tunnelcli.inputs import text as texts
from tunnelcli.inputs.document import Document, beside
from tunnelcli.reliability.model.problem import silent
from tunnelcli.result import Cell, Failure, Outcome

# A key, its value, and the option or cell that sets it.
Change = tuple[str, object, str]


@dataclass(frozen=True)
class Job:
    """`brief` leaves out what only a report needs, which keeps a large batch small."""

    path: str
    changes: Sequence[Change] = ()
    kind: str | None = None
    varied: Mapping[str, Cell] = field(default_factory=dict)
    brief: bool = False
    document: Document | None = None
    plans: bool = False

    @property
    def label(self) -> str:
        values = (
            f"{key}={value:.10g}" if isinstance(value, float) else f"{key}={value}"
            for key, value in self.varied.items()
        )
        return f"{self.path} [{', '.join(values)}]" if self.varied else self.path

    def loaded(self) -> LoadedCase:
        document = self.document or Document.read(self.path)
        for change in self.changes:
            document = document.changed(*change)
        return load(document, self.kind)

    def packed(self) -> "Job":
        """The same job holding every file that it reads. Raises `CaseError`."""
        return replace(self, changes=(), document=self.loaded().document)

    def failure(self, error: Exception) -> Failure:
        if isinstance(error, CaseError):
            return Failure(self.label, str(error), error.status, self.varied)
        told = (
            str(error)
            if isinstance(error, AnalysisError)
            else f"tunnelrel failed on this case ({error!r}). Please report it."
        )
        return Failure(self.label, f"{self.label}\n  {told}", AnalysisError.status, self.varied)


def run(job: Job, threads: int = 1, progress: Callable[[int, int], None] = silent) -> Outcome:
    """Never raises, so that one case can't stop the rest."""
    try:
        result = replace(pipeline.run(job.loaded(), threads, progress, job.plans), case=job.label, varied=job.varied)
    except Exception as error:
        return job.failure(error)
    return replace(result, inputs=(), formulas=(), figures=()) if job.brief else result


def _texts_in(value: object) -> Iterator[str]:
    if isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _texts_in(item)
    elif isinstance(value, str):
        yield value


def _named_in(path: str) -> Iterator[str]:
    # A pipe can be read only once, and that is for the run.
    if os.path.isfile(path):  # noqa: PTH113 (never raises)
        with suppress(CaseError):
            text = texts.read(path)[0]
            yield from (name for mark in "\"'" for name in re.findall(f"{mark}([^{mark}\n]+){mark}", text))
            yield from _texts_in(Document.read(path).data)


def note_inputs(jobs: Sequence[Job]) -> None:
    """Puts on record every file that these jobs could open, here or in a worker: whatever any text of theirs names.

    A case need not be valid for its data to be safe.
    """
    names: dict[str, set[str]] = {}
    for job in jobs:
        if job.path not in names:
            names[job.path] = set(_named_in(job.path) if job.document is None else _texts_in(job.document.data))
        names[job.path].update(_texts_in([value for _, value, _ in job.changes]))
    for path, named in names.items():
        for name in named:
            record.note(beside(path, name.strip()))
