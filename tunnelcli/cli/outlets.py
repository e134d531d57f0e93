"""Standard output and error that never raise, whoever writes to them: a command, Typer's help or a warning."""

import errno
import io
import os
import sys
import time
from typing import Any, TextIO


class Outlet(io.RawIOBase):
    """After its first fault it takes everything and passes nothing on. `raw` is None for a closed stream."""

    def __init__(self, raw: Any, complain_to: "Outlet | None" = None) -> None:
        self.raw, self.complain_to = raw, complain_to
        self.is_shut = self.has_failed = False

    def writable(self) -> bool:
        return True

    def isatty(self) -> bool:
        return self.raw is not None and bool(self.raw.isatty())

    def fileno(self) -> int:
        return super().fileno() if self.raw is None else int(self.raw.fileno())

    def write(self, data: Any) -> int:
        if self.is_shut:
            return len(data)
        if self.raw is None:
            self._fail("it is closed")
            return len(data)
        try:
            while (written := self.raw.write(data)) is None:
                # The pipe was left non-blocking, and its reader is behind.
                time.sleep(0.01)
            return int(written)
        except OSError as error:
            if error.errno == errno.EPIPE or (sys.platform == "win32" and error.errno == errno.EINVAL):
                # The reader has seen enough, as `head` does. What remains goes nowhere, and the status stands.
                self.is_shut = True
            else:
                self._fail(error.strerror or str(error))
            return len(data)

    def _fail(self, reason: str) -> None:
        self.is_shut = self.has_failed = True
        if self.complain_to is not None:
            told = f"Standard output can't be written: {reason}. Send it elsewhere.{os.linesep}"
            self.complain_to.write(told.encode())
            # Warnings about results that no one can read would only bury that line.
            self.complain_to.is_shut = True


def _occupy_closed_descriptors() -> None:
    """Or the next file or socket to be opened would become a standard stream, here and in every worker."""
    while (descriptor := os.open(os.devnull, os.O_RDWR)) <= 2:
        os.set_inheritable(descriptor, True)
    os.close(descriptor)


def _guarded(stream: TextIO | None, complain_to: Outlet | None = None) -> tuple[Outlet, TextIO]:
    outlet = Outlet(stream and getattr(stream.buffer, "raw", stream.buffer), complain_to)
    encoding = stream.encoding if stream and stream.isatty() else "utf-8"
    # Buffered even under PYTHONUNBUFFERED, since only a buffer finishes a write that a signal cut short.
    return outlet, io.TextIOWrapper(io.BufferedWriter(outlet), encoding, "backslashreplace", line_buffering=True)


def guard() -> Outlet:
    """Replaces both streams, and gives the outlet of standard output."""
    _occupy_closed_descriptors()
    errors, sys.stderr = _guarded(sys.stderr)
    output, sys.stdout = _guarded(sys.stdout, errors)
    return output
