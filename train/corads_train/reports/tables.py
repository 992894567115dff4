"""The table for spreadsheets and for Markdown. Names stay text in both."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from corads_train.results import formatting


def csv_rows(records: Sequence[Mapping[str, Any]]) -> list[list[Any]]:
    """A row of unrounded figures for each record, under a row of headers."""
    columns = list({key: None for record in records for key in record})
    return [columns, *([record.get(key) for key in columns] for record in records)]


def markdown(headers: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    def escaped(cell: str) -> str:
        text = re.sub(r"[\\`*_\[\]|$~]", r"\\\g<0>", cell)
        return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")

    cells = [[escaped(cell) for cell in row] for row in (headers, *rows)]
    return formatting.table(cells[0], cells[1:], "pipe") + "\n"
