"""A list of tables that a case may write inline, or name a CSV file for."""

import json
from functools import lru_cache, partial
from typing import Any

from pydantic import BeforeValidator, ValidationError, ValidationInfo

from tunnelcli.errors import CaseError, Mistake
from tunnelcli.inputs import fields
from tunnelcli.inputs.document import Document
from tunnelcli.inputs.messages import retold
from tunnelcli.inputs.section import Section, suggestion
from tunnelcli.inputs.sheet import column_key, read_sheet
from tunnelcli.inputs.syntax import read_value

_MOST_MISTAKES = 20


def read_rows(model: type[Section], name: str, document: Document, shared: dict[str, Any]) -> list[Any]:
    """One `model` for each row, its columns the keys. `shared` gives the keys that a row leaves out."""
    try:
        source, content = document.attachment(name)
    except CaseError as error:
        raise ValueError(f"{error.mistakes[0].source}: {error.mistakes[0].message}") from None
    return list(_parsed(model, source, content, json.dumps(shared, default=str)))


@lru_cache(maxsize=8)
def _parsed(model: type[Section], source: str, content: bytes, shared: str) -> list[Any]:
    """Remembered, as a search or a sweep loads one case many times."""
    known = model.model_fields
    sheet = read_sheet(content, source, lambda cell: column_key(cell) in known, f"any of {', '.join(known)}")
    mistakes = [
        Mistake(source, heading, f"Unknown column. {suggestion(heading, known, 'columns')}", sheet.header_line)
        for heading in sheet.headings
        if column_key(heading) not in known
    ]
    items = []
    for line, cells in [] if mistakes else sheet.rows:
        row = {column_key(heading): read_value(sheet.plain(line, heading, cell)) for heading, cell in cells.items()}
        try:
            items.append(model.model_validate(json.loads(shared) | row))
        except ValidationError as failure:
            mistakes += retold(failure, partial(Mistake, source, line=line))
    if mistakes:
        raise CaseError(mistakes[:_MOST_MISTAKES])
    return items


def rows(meaning: str, model: type[Section], default: Any = fields.REQUIRED) -> Any:
    def read(value: object, info: ValidationInfo) -> object:
        assert isinstance(info.context, Document)
        return read_rows(model, value, info.context, {}) if isinstance(value, str) else value

    field = fields.table(f"{meaning}; or the name of a CSV file with these columns", default)
    field.metadata.append(BeforeValidator(read, json_schema_input_type=list[model] | str))  # type: ignore[valid-type]
    return field
