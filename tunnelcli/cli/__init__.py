"""The command line: parse, call, render. Numerical libraries load only once a command needs them."""

import os
import sys


def main() -> None:
    # The engine has its own threads, and a sum split among a BLAS's would depend on their number.
    for name in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ[name] = "1"
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="backslashreplace")

    from tunnelcli.cli.app import app

    app(prog_name="tunnelrel")
