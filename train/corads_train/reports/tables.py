"""The table for spreadsheets, Markdown and LaTeX. Names stay text in each."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from corads_train.results import formatting
from corads_train.results.terminal import printable

_LATEX = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    # After a row's end, a bracket or a star would be read as part of the command.
    **{character: f"{{{character}}}" for character in "[]*"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "±": r"$\pm$",
    "µ": r"$\mu$",
}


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


def latex(headers: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """A tabular that needs no package."""
    head, *body = (
        " & ".join(printable(cell).translate(str.maketrans(_LATEX)) for cell in row) + r" \\"
        for row in (headers, *rows)
    )
    begin = f"\\begin{{tabular}}{{l{'r' * (len(headers) - 1)}}}"
    return "\n".join([begin, r"\hline", head, r"\hline", *body, r"\hline", r"\end{tabular}", ""])
