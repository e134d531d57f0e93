"""The `fit` command."""

from tunnelcli.analysis.fitting import TAILS, fit_file
from tunnelcli.cli import streams
from tunnelcli.cli.destination import Destination
from tunnelcli.cli.options import Options, chosen
from tunnelcli.outputs.fits import fits_text


def fit_column(path: str, column: str, by: str | None, tail: str, options: Options) -> None:
    destination = Destination.of(options, [path], documents=False)
    fits, notices = fit_file(path, column, by, chosen(tail, TAILS, "--tail"))
    destination.deliver(fits_text(fits, destination.format, destination.in_colour, options.decimal_comma))
    streams.warn(path, [*notices, *(notice for fit in fits for notice in fit.warnings)])
