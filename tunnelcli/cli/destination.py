"""Where output goes, and in what format: checked before the work starts, and written whole or not at all."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from tunnelcli.cli import streams
from tunnelcli.cli.options import Options, chosen
from tunnelcli.errors import CaseError, refusal
from tunnelcli.inputs.text import decode, read_bytes

_TEXT_FORMATS = {".txt": "table", ".csv": "csv", ".json": "json"}
_DOCUMENT_FORMATS = {".xlsx": "xlsx", ".html": "html", ".htm": "html"}


def _files_read(inputs: Sequence[str], options: Options) -> Iterator[Path]:
    """The inputs, and whatever they or the options may name. A case need not be valid for its data to be safe."""
    assigned = [assignment.partition("=")[2].strip() for assignment in options.assignments or []]
    for name in inputs:
        yield Path(name)
        text = "\n".join(assigned)
        with suppress(CaseError):
            text += "\n" + decode(read_bytes(Path(name)), name)[0]
        for named in (*assigned, *re.findall(r"""["']([^"'\n]+\.\w+)["']""", text)):
            yield Path(name).parent / named.replace("\\", "/")


def _is_same(path: Path, other: Path) -> bool:
    with suppress(OSError, ValueError):
        return path.samefile(other)
    return False


def check_file(path: Path, option: str, inputs: Sequence[str], options: Options) -> None:
    try:
        if path.is_dir():
            raise refusal(str(path), option, "This is a folder. Name a file in it.")
        if not path.parent.is_dir():
            raise refusal(str(path), option, f"There is no folder {path.parent}. Make it first.")
        if path.suffix.lower() == ".toml" or (
            path.is_file() and any(_is_same(path, read) for read in _files_read(inputs, options))
        ):
            raise refusal(
                str(path),
                option,
                "This is a case, or a file that is read as input. Choose another name for the output.",
            )
    except OSError as error:
        raise refusal(str(path), option, f"The file can't be written: {error.strerror}.") from None


def write_whole(path: Path, content: bytes, option: str) -> None:
    try:
        if path.exists() and not path.is_file():
            # A device or a pipe can't be replaced, only written to.
            path.write_bytes(content)
            return
        draft = path.resolve().with_name(f".tunnelrel-{os.getpid()}.part")
        try:
            draft.write_bytes(content)
            draft.replace(path.resolve())
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        told = f"The file can't be written: {error.strerror}. Close it if it is open, or choose another name."
        raise refusal(str(path), option, told) from None


@dataclass(frozen=True)
class Destination:
    format: str
    path: Path | None

    @classmethod
    def of(cls, options: Options, inputs: Sequence[str], documents: bool = True) -> "Destination":
        path, known = options.output, _TEXT_FORMATS | (_DOCUMENT_FORMATS if documents else {})
        asked = options.format and chosen(options.format, list(_TEXT_FORMATS.values()), "--format")
        implied = known.get(path.suffix.lower()) if path else None
        if path is not None:
            check_file(path, "--output", inputs, options)
            if not (asked or implied):
                raise refusal(str(path), "--output", f"End the name with one of {', '.join(known)}, or give --format.")
            if asked and implied and asked != implied and implied != "table":
                raise refusal(
                    str(path), "--output", f"The name says {implied}, and --format says {asked}. Drop --format."
                )
        name = asked or implied or "table"
        if options.decimal_comma and name != "csv":
            raise refusal("--decimal-comma", "", "This applies to CSV alone. Add --format csv, or drop it.")
        return cls(name, path)

    @property
    def in_colour(self) -> bool:
        return self.path is None and streams.in_colour()

    def deliver(self, content: str | bytes) -> None:
        if isinstance(content, str):
            if self.path is None:
                streams.show(content)
                return
            # Excel reads a CSV file as UTF-8 only if it starts with a byte-order mark.
            content = content.encode("utf-8-sig" if self.format == "csv" and not content.isascii() else "utf-8")
        assert self.path is not None
        write_whole(self.path, content, "--output")
