"""A result in words and tables, for the terminal and for the report."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from corads_train.results import terminal


class Table(NamedTuple):
    headers: list[str]
    rows: list[list[str]]
    note: str


class Summary(NamedTuple):
    """A result in words: what was run, the answer in a sentence, tables (main one first), notes.

    Attributes:
        warnings: Reasons to doubt the answer, which stand right after it.
        compared: The sentence before the answer, which names a file's columns in backticks.
    """

    heading: str
    answer: str
    tables: list[Table]
    notes: list[str]
    warnings: Sequence[str] = ()
    compared: str = ""

    def to_dict(self) -> dict[str, Any]:
        return self._asdict() | {"tables": [table._asdict() for table in self.tables]}

    def __str__(self) -> str:
        warnings = [f"Warning: {warning}" for warning in self.warnings]
        parts = [terminal.paragraph(self.heading), _lines([self.compared, self.answer, *warnings])]
        for table in self.tables:
            parts += [terminal.table(table.headers, table.rows), terminal.paragraph(table.note)]
        return "\n\n".join(filter(None, [*parts, _lines(self.notes)]))


def _lines(sentences: Sequence[str]) -> str:
    return "\n".join(terminal.paragraph(sentence) for sentence in sentences if sentence)
