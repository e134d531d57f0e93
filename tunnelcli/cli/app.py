"""The commands, their arguments and their help."""

from typing import Annotated

import typer
from typer import Argument, Option

from tunnelcli.assessments.registry import KINDS, Kind
from tunnelcli.cli import streams
from tunnelcli.cli.options import Options, with_options
from tunnelcli.errors import refusal
from tunnelcli.version import __version__

app = typer.Typer(
    help="Service life of concrete tunnel linings: β(t) and the governing life, from a TOML case.",
    epilog="Example: tunnelrel init durability > case.toml && tunnelrel durability case.toml",
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
_KINDS, _CASES = "Analyse one kind of case", "Write a case"


def _print_version(wanted: bool) -> None:
    if wanted:
        streams.show(f"tunnelrel {__version__}\n")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    pass


def _add_kind(kind: Kind) -> None:
    example = f"Example: tunnelrel {kind.name} case.toml --years 10:100:10"

    @app.command(kind.name, help=kind.question, epilog=example, rich_help_panel=_KINDS)
    @with_options
    def command(path: Annotated[str, Argument(metavar="CASE", help="A case file.")], options: Options) -> None:
        from tunnelcli.cli.compute import compute

        with streams.exits():
            compute(path, kind.name, options)


for _kind in KINDS.values():
    _add_kind(_kind)


def _kind_named(name: str) -> Kind:
    kind = KINDS.get(name.strip().lower().replace("_", "-"))
    if kind is None:
        raise refusal("KIND", name, f"There is no such kind. Use one of {', '.join(KINDS)}.")
    return kind


def _kinds_starting(incomplete: str) -> list[str]:
    return [name for name in KINDS if name.startswith(incomplete)]


_KIND = Argument(help=f"One of {', '.join(KINDS)}.", autocompletion=_kinds_starting, show_default=False)


@app.command(epilog="Example: tunnelrel init durability > case.toml", rich_help_panel=_CASES)
def init(kind: Annotated[str, _KIND]) -> None:
    """Print a starter case, with a comment on every key."""
    with streams.exits():
        streams.show(_kind_named(kind).starter())


@app.command(epilog="Example: tunnelrel validate case.toml", rich_help_panel=_CASES)
def validate(paths: Annotated[list[str], Argument(metavar="PATH...", help="Case files.")]) -> None:
    """Check cases without computing them."""
    from tunnelcli.analysis.api import load_case

    with streams.exits():
        for path in paths:
            case = load_case(path)
            streams.show(f"{path}: a valid {case.kind} case\n")
            streams.warn(path, case.warnings)


@app.command(epilog="Example: tunnelrel schema durability > durability.schema.json", rich_help_panel=_CASES)
def schema(kind: Annotated[str | None, _KIND] = None) -> None:
    """Print the JSON Schema of one kind of case, or of all, for an editor."""
    from tunnelcli.analysis.schema import json_schema

    with streams.exits():
        streams.show(json_schema([_kind_named(kind).name] if kind else list(KINDS)))
