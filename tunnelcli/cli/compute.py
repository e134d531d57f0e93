"""What the commands that compute do with their options."""

import typer

from tunnelcli.analysis import pipeline
from tunnelcli.analysis.loading import load
from tunnelcli.cli import files, streams
from tunnelcli.cli.options import Options
from tunnelcli.errors import AnalysisError, refusal
from tunnelcli.inputs.document import Document
from tunnelcli.outputs import records


def compute(path: str, kind: str, options: Options) -> None:
    formats = {".txt": "table", ".csv": "csv", ".json": "json"}
    name = (options.format or (formats.get(options.output.suffix.lower(), "") if options.output else "table")).lower()
    if name not in formats.values():
        raise refusal("--format", "", "Use table, csv or json, or an output file ending in .txt, .csv or .json.")
    if options.output:
        files.check_destination(options.output, "--output", [path])
    document = Document.read(path)
    for change in options.changes():
        document = document.changed(*change)
    with streams.progress("Sampling") as progress:
        try:
            result = pipeline.run(load(document, kind), options.cores(), progress)
        except AnalysisError as error:
            raise AnalysisError(f"{path}\n  {error}") from None
    if name == "table":
        from tunnelcli.outputs.terminal import result_text

        text = result_text(result, streams.in_colour() and not options.output)
    elif name == "csv":
        text = records.csv_text([records.COLUMNS, *records.curve_rows(result)])
    else:
        text = records.json_text(result.to_dict())
    if options.output:
        files.write_whole(options.output, text.encode(), "--output")
    else:
        streams.show(text)
    streams.warn(path, result.warnings)
    raise typer.Exit(int(options.check and result.verdict != "pass"))
