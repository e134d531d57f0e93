"""Finding the table in a file: its sheet or delimiter, and its header row."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice

from tunnelcli import limits
from tunnelcli.errors import CaseError, refusal
from tunnelcli.inputs import text as texts
from tunnelcli.inputs.section import match, suggestion
from tunnelcli.inputs.sheets import delimited
from tunnelcli.inputs.sheets.account import Account, some
from tunnelcli.inputs.sheets.cells import Record, is_numeric
from tunnelcli.inputs.sheets.headings import Headings
from tunnelcli.inputs.sheets.layout import Choices

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


@dataclass(frozen=True)
class Located:
    """One way to split a file into rows, and the best header that it gives. A workbook has no `delimiter`."""

    name: str
    delimiter: str | None
    above: list[Record]
    header: Record | None
    below: Callable[[], Iterator[Record]]
    matches: int
    trouble: CaseError | None

    @property
    def rank(self) -> tuple[int, bool, int]:
        return (-1, False, 0) if self.header is None else (self.matches, len(self.header.cells) > 1, -self.header.line)


def _locate(name: str, delimiter: str | None, records: Callable[[], Iterator[Record]], headings: Headings) -> Located:
    early, trouble = [], None
    try:
        for record in islice(records(), limits.TITLE_ROWS):
            if len(record.cells) > limits.SHEET_COLUMNS and any(record.cells[limits.SHEET_COLUMNS :]):
                raise refusal(name, "", f"The limit is {limits.SHEET_COLUMNS} columns. Remove some.", record.line)
            early.append(record)
    except CaseError as error:
        trouble = error

    def rank(record: Record) -> tuple[int, bool]:
        """A row of a title block, such as "Age, 40", names a key too; but headings are no numbers."""
        named = sum(bool(found and found.key) for found in map(headings.meaning, filter(None, record.cells)))
        return named, sum(map(bool, record.cells)) > 1 and not any(map(is_numeric, record.cells))

    if not early:
        return Located(name, delimiter, [], None, records, 0, trouble)
    ranks = list(map(rank, early))
    place = ranks.index(max(ranks))
    below = lambda: islice(records(), place + 1, None)  # noqa: E731
    return Located(name, delimiter, early[:place], early[place], below, ranks[place][0], trouble)


def _in_text(content: bytes, headings: Headings, choices: Choices, account: Account) -> list[Located]:
    source = account.source
    if choices.sheet is not None:
        raise refusal(source, "sheet", "Only a workbook has sheets. Name an .xlsx file, or leave the sheet out.")
    text, guess = texts.decode(content, source, choices.encoding)
    account.guesses += texts.guess_warning(guess, source)
    if text.count("\n") > 3 * limits.SHEET_ROWS and len(text.split()) > limits.SHEET_ROWS + limits.TITLE_ROWS:
        raise refusal(source, "", f"There are more than the limit of {limits.SHEET_ROWS:,} rows. Split the file.")
    return [
        _locate(source, delimiter, partial(delimited.records, text, delimiter, source), headings)
        for delimiter in delimited.DELIMITERS
    ]


def _in_workbook(content: bytes, headings: Headings, choices: Choices, account: Account) -> list[Located]:
    from tunnelcli.inputs.sheets.workbook import Workbook

    source = account.source
    book = Workbook(content, source)
    names = book.names
    if choices.sheet is not None:
        numbered = {str(number): name for number, name in enumerate(names, 1)}
        if (chosen := match(choices.sheet, names) or numbered.get(choices.sheet)) is None:
            raise refusal(source, "sheet", f"There is no such sheet. {suggestion(choices.sheet, names, 'sheets')}")
        names = [chosen]
    elif len(names) > limits.SHEETS:
        raise refusal(source, "sheet", f"There are more than the limit of {limits.SHEETS} sheets to search. Name one.")
    found = {name: _locate(f"{source} ({name})", None, partial(book.records, name), headings) for name in names}
    fitting = [name for name in names if found[name].matches and next(found[name].below(), None)]
    if len(fitting) > 1:
        told = f"Several sheets could be meant: {some(fitting)}. Name one, with the key sheet or the option --sheet."
        raise refusal(source, "sheet", told)
    account.other_sheets += [name for name in names if found[name].header and name not in fitting]
    return [found[name] for name in fitting or names]


def find_table(content: bytes, headings: Headings, choices: Choices, account: Account) -> tuple[Located, Record]:
    """The header is the early row with the most cells that are keys."""
    source, expected = account.source, headings.layout.expected
    if content.startswith(_OLD_EXCEL):
        raise refusal(source, "", "This is an old .xls workbook, or has a password. Save it as a plain .xlsx.")
    ways = (_in_workbook if content.startswith(_ZIP) else _in_text)(content, headings, choices, account)
    best = max(ways, key=lambda way: way.rank, default=None)
    if best is not None and best.header is not None and best.matches:
        return best, best.header
    if troubles := [way.trouble for way in ways if way.trouble]:
        # Under a wrong delimiter, a very wide row is one long cell.
        raise next((trouble for trouble in troubles if "columns" in str(trouble)), troubles[0])
    if best is None or best.header is None:
        raise refusal(source, "", f"The file is empty. It needs a header row with {expected}, and data.")
    named = [cell for cell in best.header.cells if cell]
    mapping = headings.layout.mapping.format(heading=named[-1][:40], key="KEY")
    told = f"No header row has {expected}. The columns seem to be: {some(named)}."
    raise refusal(best.name, "", f"{told} To use one as it is, add {mapping}." if mapping else told, best.header.line)
