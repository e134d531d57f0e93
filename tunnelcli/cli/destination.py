"""Where output goes, and in what format."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from tunnelcli.cli import streams
from tunnelcli.cli.files import check_file, write_whole
from tunnelcli.cli.options import Options, chosen
from tunnelcli.errors import refusal

if TYPE_CHECKING:
    from tunnelcli.outputs.page import Page

_TEXT_FORMATS = {".txt": "table", ".csv": "csv", ".json": "json"}
_DOCUMENT_FORMATS = {".xlsx": "xlsx", ".html": "html", ".htm": "html", ".toml": "toml"}


@dataclass(frozen=True)
class Destination:
    format: str
    path: Path | None

    @classmethod
    def of(cls, options: Options, documents: bool = True) -> "Destination":
        path, known = options.output, _TEXT_FORMATS | (_DOCUMENT_FORMATS if documents else {})
        asked = options.format and chosen(options.format, list(_TEXT_FORMATS.values()), "--format")
        implied = known.get(path.suffix.lower()) if path else None
        if path is not None:
            check_file(path, "--output")
            if not (asked or implied) or (path.suffix.lower() == ".toml" and not documents):
                raise refusal(str(path), "--output", f"End the name with one of {', '.join(known)}, or give --format.")
            if asked and implied and asked != implied and implied != "table":
                raise refusal(
                    str(path), "--output", f"The name says {implied}, and --format says {asked}. Drop --format."
                )
        name = asked or implied or "table"
        if options.decimal_comma and name != "csv":
            raise refusal("--decimal-comma", "", "This applies to CSV alone. Add --format csv, or drop it.")
        return cls(name, path)

    @contextmanager
    def delivering(self, content: "str | bytes | Page", answer: Sequence[str] = ()) -> Iterator[None]:
        """Warnings are told within this, so that a page still ends on its verdict. After a file comes the `answer`."""
        if self.path is not None:
            if not isinstance(content, bytes):
                # Excel reads a CSV file as UTF-8 only if it starts with a byte-order mark.
                words = str(content)
                content = words.encode("utf-8-sig" if self.format == "csv" and not words.isascii() else "utf-8")
            write_whole(self.path, content, "--output")
            yield
            streams.tell("\n".join([*answer, f"Wrote {self.path}"]))
        elif isinstance(content, str | bytes):
            streams.show(str(content))
            yield
        else:
            streams.paint(content.body)
            yield
            streams.paint(content.ending)
