"""The `fit` command."""

from tunnelcli.analysis.fitting.columns import fit_file, fit_profiles
from tunnelcli.analysis.fitting.families import TAILS
from tunnelcli.cli import streams
from tunnelcli.cli.destination import Destination
from tunnelcli.cli.options import Options, chosen
from tunnelcli.errors import refusal
from tunnelcli.inputs.fields import NON_NEGATIVE, POSITIVE, Range
from tunnelcli.outputs.fits import fits_text, profiles_text

_DAYS_A_YEAR = 365.25


def fit_column(path: str, column: str | None, by: str | None, tail: str, options: Options) -> None:
    if column is None:
        raise refusal(path, "--column", "Missing. Name the column to fit.")
    destination = Destination.of(options, [path], documents=False)
    fits, notices = fit_file(path, column, by, chosen(tail, TAILS, "--tail"))
    destination.deliver(fits_text(fits, destination.format, destination.in_colour, options.decimal_comma))
    streams.warn(path, [*notices, *(notice for fit in fits for notice in fit.warnings)])


def _number(path: str, option: str, text: str, within: Range) -> float:
    try:
        return within.read(text)
    except ValueError as error:
        raise refusal(path, option, str(error)) from None


def fit_chloride(path: str, column: str | None, by: str | None, given: dict[str, str], options: Options) -> None:
    """`given` holds the options of a profile that were given, as typed."""
    ages = given.keys() & {"--age-years", "--age-days"}
    if len(ages) != 1:
        raise refusal(path, "--profile", "Give the length of exposure, as one of --age-years and --age-days.")
    (age,) = ages
    years = _number(path, age, given[age], POSITIVE) / (_DAYS_A_YEAR if age == "--age-days" else 1)
    initial = _number(path, "--initial", given.get("--initial", "0"), Range(0, percent="percent"))
    skip = int(_number(path, "--skip", given["--skip"], NON_NEGATIVE)) if "--skip" in given else None
    destination = Destination.of(options, [path], documents=False)
    fits, notices = fit_profiles(path, column, by, years, initial, skip)
    destination.deliver(profiles_text(fits, destination.format, destination.in_colour, options.decimal_comma))
    streams.warn(path, [*notices, *(notice for fit in fits for notice in fit.warnings)])
