"""A batch on a Dask cluster. Cases travel with their files, so workers need only tunnelrel."""

import logging
from collections.abc import Generator, Sequence
from typing import Any

from tunnelcli.batch.jobs import Job, run
from tunnelcli.errors import AnalysisError, CaseError, refusal
from tunnelcli.result import Outcome
from tunnelcli.version import __version__

_PATIENCE_SECONDS = 10


def _run_as(version: str, job: Job) -> Outcome:
    if version != __version__:
        return job.failure(
            AnalysisError(f"A worker has tunnelrel {__version__}, not {version}. Install the same release.")
        )
    return run(job)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise refusal("--scheduler", "", "Dask is not installed. Install tunnelrel with its extra `cluster`.") from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        client = Client(address, timeout=_PATIENCE_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise refusal("--scheduler", address, f"No scheduler answers here ({error}). Check the address.") from None
    try:
        client.wait_for_workers(1, timeout=3 * _PATIENCE_SECONDS)
    except TimeoutError:
        client.close()
        raise refusal("--scheduler", address, "The scheduler has no workers. Start one with `dask worker`.") from None
    return client


def run_on_cluster(jobs: Sequence[Job], address: str) -> Generator[tuple[int, Outcome]]:
    """Each job's place and outcome, as it finishes. Dask runs again whatever a lost worker held."""
    with _connect(address) as client:
        from distributed import as_completed

        places = {}
        for place, job in enumerate(jobs):
            try:
                places[client.submit(_run_as, __version__, job.packed(), pure=False)] = place
            except CaseError as error:
                yield place, job.failure(error)
        for future in as_completed(list(places), loop=client.loop):
            place = places.pop(future)
            try:
                outcome = future.result()
            except Exception as error:
                outcome = jobs[place].failure(AnalysisError(f"The cluster could not run this case: {error!r}."))
            yield place, outcome
