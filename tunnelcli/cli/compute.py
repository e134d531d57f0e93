"""What the commands that compute do: make jobs, run them, and deliver the outcomes."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import typer

from tunnelcli.batch.folders import find_cases
from tunnelcli.batch.jobs import Job, note_inputs
from tunnelcli.cli import streams
from tunnelcli.cli.destination import Destination
from tunnelcli.cli.files import check_file, write_whole
from tunnelcli.cli.options import Options, split_assignment
from tunnelcli.cli.running import run_jobs
from tunnelcli.errors import refusal
from tunnelcli.inputs.sheets.layout import Choices
from tunnelcli.outputs import summary
from tunnelcli.outputs.formats import render
from tunnelcli.outputs.wording import printable
from tunnelcli.result import Failure, Notice, Outcome, Result, are_about_input

_MOST_TOLD = 5


def _tell_troubles(outcomes: Sequence[Outcome]) -> None:
    """Every different error; and each kind of warning in full for the first few cases."""
    for error in dict.fromkeys(o.error for o in outcomes if isinstance(o, Failure) and o.status != streams.INTERRUPTED):
        streams.tell(error)
    warned: dict[str, dict[str, list[Notice]]] = defaultdict(lambda: defaultdict(list))
    swept: set[Notice] = set()
    for result in outcomes:
        for notice in result.warnings if isinstance(result, Result) else ():
            # The cases of a sweep share their files, and what is said of those is said once.
            if notice not in swept:
                warned[notice.code][result.case].append(notice)
            if result.varied:
                swept.add(notice)
    for code, cases in warned.items():
        shown = list(cases) if len(cases) <= _MOST_TOLD else list(cases)[:1]
        for case in shown:
            streams.warn(case, cases[case])
        if len(cases) > len(shown):
            streams.tell(f"  {len(cases) - 1} more cases have the warning {code}; JSON and CSV list them all.")


def _write_case(jobs: Sequence[Job], destination: Destination) -> Job:
    """Gives the job back with its files in it, as a pipe can't be read again."""
    from tunnelcli.analysis.writing import as_toml

    assert destination.path is not None
    if len(jobs) > 1:
        raise refusal(
            str(destination.path), "--output", "A TOML file holds one case. Run one, or choose another format."
        )
    job = jobs[0].packed()
    with destination.delivering(as_toml(job.loaded(), destination.path)):
        return job


def _compute(jobs: Sequence[Job], options: Options, alone: bool) -> None:
    """A case that is `alone` is printed as itself, and not as a batch of one."""
    if options.output or options.junit:
        note_inputs(jobs)
    destination = Destination.of(options)
    if options.junit is not None:
        check_file(options.junit, "--junit")
        if options.output is not None and options.junit.resolve() == options.output.resolve():
            raise refusal(str(options.junit), "--junit", "--output names this file too. Choose another name.")
    if destination.format == "toml":
        jobs, destination = [_write_case(jobs, destination)], Destination("table", None)
    brief = destination.format not in ("xlsx", "html")
    outcomes, interrupted = run_jobs([replace(job, brief=brief) for job in jobs], options)
    if not alone or isinstance(outcomes[0], Result):
        content = render(outcomes, destination.format, alone, options.decimal_comma)
        with destination.delivering(content, [summary.in_a_line(outcomes)]):
            _tell_troubles(outcomes)
    else:
        _tell_troubles(outcomes)
    if options.junit is not None:
        from tunnelcli.outputs.junit import junit

        write_whole(options.junit, junit(outcomes, options.strict), "--junit")
    if interrupted:
        streams.tell("Interrupted. The cases that had finished are kept; the rest are marked as not run.")
    if doubted := sum(options.status(o) for o in outcomes if isinstance(o, Result) and o.deciding_verdict == "pass"):
        streams.tell(f"--strict fails {doubted} passing case{'s' * (doubted > 1)}, for warnings about the input.")
    raise typer.Exit(max(map(options.status, outcomes)))


def _cases(paths: Sequence[str]) -> list[str]:
    cases, passed_over = find_cases(paths)
    if passed_over:
        streams.tell("Passed over, as hidden, shared or no case:\n  " + ", ".join(passed_over))
    return cases


def run_cases(paths: Sequence[str], kind: str | None, options: Options) -> None:
    cases, changes = _cases(paths), options.changes()
    _compute([Job(case, changes, kind) for case in cases], options, kind is not None and [cases[0]] == list(paths))


def run_plan(path: str, options: Options) -> None:
    _compute([Job(path, options.changes(), plans=True)], options, alone=True)


def run_sweep(
    path: str, lists: Sequence[str], table: str | None, sheet: str | None, columns: Sequence[str], options: Options
) -> None:
    from tunnelcli.batch.sweep import sweep_jobs

    if table is None and (sheet is not None or columns):
        raise refusal("--column" if columns else "--sheet", "", "This describes a table. Add --table FILE.")
    mapped = {}
    for text in columns:
        heading, sign, key = text.rpartition("=")
        if not (sign and heading.strip()):
            raise refusal("--column", text[:60], 'Write HEADING=KEY, such as "Cover=geometry.cover_mm.mean".')
        mapped[heading.strip()] = key.strip()
    varied = [split_assignment(text, "--vary") for text in lists]
    jobs, account = sweep_jobs(Job(path, options.changes()), varied, table, Choices(sheet, mapped))
    if account is not None and account.left_any:
        streams.tell(str(account))
    _compute(jobs, options, alone=False)


def check_cases(paths: Sequence[str], strict: bool) -> None:
    status = 0
    for path in _cases(paths):
        job = Job(path)
        try:
            case = job.loaded()
        except Exception as error:
            failure = job.failure(error)
            streams.tell(failure.error)
            status = max(status, failure.status)
        else:
            streams.show(f"{printable(path)}: a valid {case.kind} case\n")
            streams.warn(path, case.warnings)
            status = max(status, int(strict and are_about_input(case.warnings)))
    raise typer.Exit(status)
