"""The entry point: set the process up, then run the command."""

import gc
import os
import sys


def main() -> None:
    # The engine has its own threads, and a sum split among a BLAS's would depend on their number.
    for name in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ[name] = "1"
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="backslashreplace")

    # Start-up is most of a run. It makes much that is never garbage, and needs only the command named.
    gc.set_threshold(200_000)
    from tunnelcli.cli.app import app

    app.registered_commands = [
        c for c in app.registered_commands if [c.name] == sys.argv[1:2]
    ] or app.registered_commands
    try:
        app(prog_name="tunnelrel")
    finally:
        gc.freeze()
