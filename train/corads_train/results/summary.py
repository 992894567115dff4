"""A result in words and tables, for the terminal and for the report."""

from typing import Any, NamedTuple

from corads_train.results import terminal


class Table(NamedTuple):
    headers: list[str]
    rows: list[list[str]]
    note: str


class Summary(NamedTuple):
    """A result in words: what was run, the answer in a sentence, tables (main one first), notes."""

    heading: str
    answer: str
    tables: list[Table]
    notes: list[str]

    def to_dict(self) -> dict[str, Any]:
        return self._asdict() | {"tables": [table._asdict() for table in self.tables]}

    def __str__(self) -> str:
        parts = [terminal.paragraph(self.heading), terminal.paragraph(self.answer)]
        for table in self.tables:
            parts += [terminal.table(table.headers, table.rows), terminal.paragraph(table.note)]
        return "\n\n".join(filter(None, [*parts, "\n".join(map(terminal.paragraph, self.notes))]))
