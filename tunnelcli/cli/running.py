"""Jobs to outcomes: where they run, and what is kept when the run is cut short."""

from collections.abc import Generator, Sequence
from contextlib import closing

from tunnelcli.batch.jobs import Job, run
from tunnelcli.cli import interrupts, streams
from tunnelcli.cli.options import Options
from tunnelcli.errors import AnalysisError, refusal
from tunnelcli.result import Failure, Outcome


def _finishing(jobs: Sequence[Job], options: Options) -> Generator[tuple[int, Outcome]]:
    cores = options.cores()
    if options.scheduler is not None:
        from tunnelcli.batch.cluster import run_on_cluster

        if options.jobs is not None:
            raise refusal("--jobs", "", "With --scheduler, the cluster's workers set the cores. Drop --jobs.")
        yield from run_on_cluster(jobs, options.scheduler)
    elif len(jobs) == 1:
        with streams.progress("Sampling") as progress:
            outcome = run(jobs[0], cores, progress)
        yield 0, outcome
    else:
        from tunnelcli.batch.local import run_locally

        yield from run_locally(jobs, cores)


def run_jobs(jobs: Sequence[Job], options: Options) -> tuple[list[Outcome], bool]:
    """In the order of the jobs, and whether a signal cut them short. No later signal stops the command."""
    done: dict[int, Outcome] = {}
    reason, status = "interrupted.", interrupts.INTERRUPTED
    try:
        try:
            with streams.progress("Cases") as progress, closing(_finishing(jobs, options)) as finishing:
                for place, outcome in finishing:
                    if interrupts.asked():
                        # The case swallowed the signal, and may have failed only because of it.
                        raise KeyboardInterrupt
                    done[place] = outcome
                    if len(done) < len(jobs):
                        progress(len(done), len(jobs))
        except AnalysisError as error:
            reason, status = str(error), error.status
        interrupts.hold()
    except BaseException as error:
        if not (done and (isinstance(error, KeyboardInterrupt) or interrupts.asked())):
            raise
        interrupts.hold()
    outcomes = [
        done.get(place) or Failure(job.label, f"Not run: {reason}", status, job.varied)
        for place, job in enumerate(jobs)
    ]
    return outcomes, len(done) < len(jobs) and status == interrupts.INTERRUPTED
