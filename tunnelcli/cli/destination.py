"""Where output goes, and in what format."""

from dataclasses import dataclass
from pathlib import Path

from tunnelcli.cli import streams
from tunnelcli.cli.files import check_file, write_whole
from tunnelcli.cli.options import Options, chosen
from tunnelcli.errors import refusal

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
