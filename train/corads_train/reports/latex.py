"""The table for a paper: booktabs, with the winners in bold and no timings."""

import re
from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

from corads_train.results.folder import Document
from corads_train.results.significance import LEVEL
from corads_train.results.terminal import printable

_TIMINGS = ("decision",)
_ESCAPES = str.maketrans(
    {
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
        "×": r"$\times$",
        "−": "$-$",
    }
)
_MINUS = re.compile(r"(?:^|(?<=[ (]))-(?=\d)")
_LONGEST_HEADER_LINE = 7
TIES_NOTE = "Bold marks the best, and any that the paired test cannot tell from it."


class PaperTable(NamedTuple):
    """A table's cells, and how to set them.

    Attributes:
        bold: The winners' cells, as (row, column).
        note: What the marks mean, for the author's caption.
        summary_rows: So many rows at the foot stand below a rule.
        narrow: Break long headers at their hyphens, so that many columns fit a page.
    """

    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    bold: Collection[tuple[int, int]] = ()
    note: str = ""
    summary_rows: int = 0
    narrow: bool = False


def main_table(
    details: Document, is_winner: Callable[[str], bool] = lambda _: False, note: str = ""
) -> PaperTable:
    """A result's first table. A row whose name `is_winner` has that and its score in bold."""
    table = details["tables"][0]
    winners = [place for place, row in enumerate(table["rows"]) if is_winner(row[0])]
    bold = {(row, column) for row in winners for column in (0, 1)}
    return PaperTable(table["headers"], table["rows"], bold, f"{note} {table['note']}".strip())


def ties_with_best(figures: Document) -> bool:
    """Whether a ranked agent is the best, or is not significantly behind it."""
    return not figures["behind_best"] or (figures["p_value"] or 0) >= LEVEL


def tabular(table: PaperTable) -> str:
    columns = [place for place, header in enumerate(table.headers) if header not in _TIMINGS]
    header = _stacked if table.narrow else _escaped
    body = [
        _line([_cell(row[column], (place, column) in table.bold) for column in columns])
        for place, row in enumerate(table.rows)
    ]
    if table.summary_rows:
        body.insert(-table.summary_rows, r"\midrule")
    lines = [
        f"% Needs \\usepackage{{booktabs}}. {printable(table.note)}".strip(),
        f"\\begin{{tabular}}{{l{'r' * (len(columns) - 1)}}}",
        r"\toprule",
        _line([header(table.headers[column]) for column in columns]),
        r"\midrule",
        *body,
        r"\bottomrule",
        r"\end{tabular}",
    ]
    return "\n".join(lines) + "\n"


def _line(cells: Sequence[str]) -> str:
    line = " & ".join(cells) + r" \\"
    # Booktabs would take a bracket that follows a rule for that rule's argument.
    return "{}" + line if line.startswith("(") else line


def _cell(text: str, is_bold: bool) -> str:
    return f"\\textbf{{{_escaped(text)}}}" if is_bold else _escaped(text)


def _escaped(text: str) -> str:
    return _MINUS.sub("−", printable(text)).translate(_ESCAPES)


def _stacked(header: str) -> str:
    parts = re.split(r"(?<=[-,:])(?=.)", header) if len(header) > _LONGEST_HEADER_LINE else []
    if len(parts) < 2:
        return _escaped(header)
    return r"\shortstack[r]{" + r"\\".join(map(_escaped, parts)) + "}"
