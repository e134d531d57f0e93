"""The `fit` command."""

from collections.abc import Sequence
from pathlib import Path

from tunnelcli.analysis.fitting.columns import Survey, fit_file, fit_profiles
from tunnelcli.analysis.fitting.families import TAILS
from tunnelcli.cli import streams
from tunnelcli.cli.destination import Destination
from tunnelcli.cli.options import Options, chosen
from tunnelcli.errors import refusal
from tunnelcli.inputs import record
from tunnelcli.inputs.fields import NON_NEGATIVE, POSITIVE, Range
from tunnelcli.inputs.sheets.account import Account
from tunnelcli.outputs.fits import fits_text, profiles_text
from tunnelcli.result import Fit, ProfileFit

_DAYS_A_YEAR = 365.25


def _destination(path: str, options: Options) -> Destination:
    record.note(Path(path))
    return Destination.of(options, documents=False)


def _tell(path: str, account: Account, fits: Sequence[Fit | ProfileFit]) -> None:
    if account.left_any:
        streams.tell(str(account))
    streams.warn(path, [notice for fit in fits for notice in fit.warnings])


def fit_column(survey: Survey, tail: str, options: Options) -> None:
    path = survey.path
    if not survey.columns:
        raise refusal(path, "--column", "Missing. Name the column to fit.")
    destination = _destination(path, options)
    fits, account = fit_file(survey, chosen(tail, TAILS, "--tail"))
    with destination.delivering(fits_text(fits, destination.format, options.decimal_comma)):
        _tell(path, account, fits)


def _number(path: str, option: str, text: str, within: Range) -> float:
    try:
        return within.read(text)
    except ValueError as error:
        raise refusal(path, option, str(error)) from None


def fit_chloride(survey: Survey, given: dict[str, str], options: Options) -> None:
    """`given` holds the options of a profile that were given, as typed."""
    path = survey.path
    ages = given.keys() & {"--age-years", "--age-days"}
    if len(ages) != 1:
        raise refusal(path, "--profile", "Give the length of exposure, as one of --age-years and --age-days.")
    (age,) = ages
    years = _number(path, age, given[age], POSITIVE) / (_DAYS_A_YEAR if age == "--age-days" else 1)
    initial = _number(path, "--initial", given.get("--initial", "0"), Range(0, percent="percent"))
    skip = int(_number(path, "--skip", given["--skip"], NON_NEGATIVE)) if "--skip" in given else None
    destination = _destination(path, options)
    fits, account = fit_profiles(survey, years, initial, skip)
    with destination.delivering(profiles_text(fits, destination.format, options.decimal_comma)):
        _tell(path, account, fits)
