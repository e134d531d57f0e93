"""One case to run, in a form that can be sent to another process or machine."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from tunnelcli.analysis import pipeline
from tunnelcli.analysis.loading import LoadedCase, load
from tunnelcli.errors import AnalysisError, CaseError
from tunnelcli.inputs.document import Document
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
        result = replace(pipeline.run(job.loaded(), threads, progress), case=job.label, varied=job.varied)
    except Exception as error:
        return job.failure(error)
    return replace(result, inputs=(), formulas=(), figures=()) if job.brief else result


def _cases_in(folder: str) -> Iterator[str]:
    for parent, folders, names in os.walk(folder):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        for name in sorted(names):
            if name.lower().endswith(".toml") and not name.startswith(".") and name != "pyproject.toml":
                yield str(Path(parent, name))


def find_cases(paths: Sequence[str]) -> list[str]:
    """Files as given and folders in sorted order, each case once. A folder with none stays, to be refused."""
    found: dict[str, str] = {}
    for path in paths:
        for case in (list(_cases_in(path)) if os.path.isdir(path) else []) or [path]:  # noqa: PTH112 (never raises)
            found.setdefault(os.path.realpath(case), case)
    return list(found.values())
