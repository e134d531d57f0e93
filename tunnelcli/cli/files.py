"""Output files: checked before the work starts, and written whole or not at all."""

import os
from collections.abc import Iterable
from pathlib import Path

from tunnelcli.errors import refusal


def check_destination(path: Path, option: str, inputs: Iterable[str]) -> None:
    try:
        if path.is_dir():
            raise refusal(str(path), option, "This is a folder. Name a file in it.")
        if not path.parent.is_dir():
            raise refusal(str(path), option, f"There is no folder {path.parent}. Make it first.")
        if path.exists() and any(Path(name).exists() and path.samefile(name) for name in inputs):
            raise refusal(str(path), option, "This file is one of the inputs. Choose another name for the output.")
    except OSError as error:
        raise refusal(str(path), option, f"The file can't be written: {error.strerror}.") from None


def write_whole(path: Path, content: bytes, option: str) -> None:
    target = path.resolve()
    draft = target.with_name(f".tunnelrel-{os.getpid()}.part")
    try:
        if path.exists() and not path.is_file():
            # A device or a pipe can't be replaced, only written to.
            path.write_bytes(content)
            return
        try:
            draft.write_bytes(content)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        told = f"The file can't be written: {error.strerror}. Close it if it is open, or choose another name."
        raise refusal(str(path), option, told) from None
