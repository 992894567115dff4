"""Named columns of cells, with the row numbers that messages cite."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from corads_gym.arrays import Bools, Floats, Ints
from corads_gym.errors import InputError
from corads_gym.phrases import counted, listed, quoted
from corads_gym.reading.values.cells import Cell, flags_among, is_blank, to_cell, to_text
from corads_gym.reading.values.date_text import looks_like_date
from corads_gym.reading.values.number_text import looks_like_number, parse_plain_numbers
from corads_gym.reading.values.texts import matching, picked, place_of

SHEET_COLUMN = "sheet"
"""The column that names the ads of a workbook with a sheet for each."""
_SAMPLE = 101
_MOST_ANSWERS = 12


def count_pairs(first: NDArray[np.integer], second: NDArray[np.integer]) -> int:
    """How many different pairs there are of two codes, which count from 0."""
    pairs = np.multiply(first, int(second.max(initial=0)) + 1, dtype=np.int64)
    pairs += second
    if (largest := pairs.max(initial=0)) > 64 * len(pairs):
        return len(pd.unique(pairs))
    seen = np.zeros(largest + 1, np.bool_)
    seen[pairs] = True
    return int(np.count_nonzero(seen))


@dataclass(frozen=True, eq=False)
class Column:
    """Each distinct cell once, and a code for each row, so that nothing is parsed twice."""

    name: str
    position: int
    cells: Sequence[Cell]
    codes: NDArray[np.int32]

    @classmethod
    def of(
        cls, name: str, position: int, values: Iterable[object], codes: NDArray[np.int32]
    ) -> "Column":
        """The column of `values[codes]`, where values that tidy to the same cell are one."""
        seen: dict[Cell, int] = {}
        merged = [seen.setdefault(to_cell(value), len(seen)) for value in values]
        return cls(name, position, list(seen), np.array(merged, dtype=np.int32)[codes])

    @classmethod
    def stacked(cls, name: str, position: int, columns: Sequence["Column"]) -> "Column":
        """The rows of `columns`, one column's below the other's."""
        starts = np.cumsum([0, *(len(column.cells) for column in columns[:-1])], dtype=np.int32)
        codes = [column.codes + start for column, start in zip(columns, starts, strict=True)]
        cells = [cell for column in columns for cell in column.cells]
        return cls.of(name, position, cells, np.concatenate(codes))

    def __getitem__(self, row: int) -> Cell:
        return self.cells[int(self.codes[row])]

    @property
    def label(self) -> str:
        """The column as a message names it."""
        return quoted(self.name) if self.name else f"{self.position + 1} (unnamed)"

    @property
    def is_unnamed(self) -> bool:
        """Whether the column has no name, or the one that pandas gives to such a column."""
        return bool(re.fullmatch(r"|Unnamed: \d+|#", self.name))

    @property
    def repeats(self) -> bool:
        """Whether a third of the rows, or more, repeat another's cell."""
        return 3 * len(self.cells) <= 2 * len(self.codes)

    @property
    def is_sparse(self) -> bool:
        """Whether most of the cells are empty."""
        return bool(self.equals("").mean() > 0.5)

    @cached_property
    def is_yes_no(self) -> bool:
        """Whether it holds words such as "true" and "false", but for a stray cell or two."""
        if len(self.cells) > _MOST_ANSWERS or not (flags := flags_among(self.cells)):
            return False
        known = {*flags, "0", "1"}
        strays = int(self.where(lambda cell: cell not in known and not is_blank(cell)).sum())
        return self.mostly(flags.get) and strays <= max(1, len(self.codes) // 100)

    def as_flags(self) -> "Column":
        """With 1 and 0 for words such as "true" and "false", if it `is_yes_no`."""
        if not self.is_yes_no:
            return self
        flags = flags_among(self.cells)
        cells = [flags.get(cell, cell) for cell in self.cells]
        return Column.of(self.name, self.position, cells, self.codes)

    def count_pairs(self, other: "Column") -> int:
        """How many different pairs of cells the two columns hold."""
        return count_pairs(self.codes, other.codes)

    def where(self, test: Callable[[Cell], object]) -> Bools:
        """Whether each row's cell passes `test`."""
        return self._by_row(np.fromiter(map(test, self.cells), np.bool_, len(self.cells)))

    def matches(self, pattern: str, initials: bytes = b"") -> Bools:
        """Whether each row's cell holds `pattern`. With many cells, this is faster than `where`."""
        return self._by_row(matching(self.cells, pattern, initials))

    def _by_row(self, passes: Bools) -> Bools:
        return passes.take(self.codes) if passes.any() else np.zeros(len(self.codes), np.bool_)

    def equals(self, cell: Cell) -> Bools:
        """Whether each row holds `cell`."""
        same: Bools = self.codes == place_of(self.cells, cell)
        return same

    def take(self, rows: Bools | Ints) -> "Column":
        """These rows only."""
        codes = self.codes[rows]
        used = np.bincount(codes, minlength=len(self.cells)) > 0
        cells = picked(self.cells, np.flatnonzero(used))
        return replace(self, cells=cells, codes=(np.cumsum(used, dtype=np.int32) - 1)[codes])

    def pruned(self) -> "Column":
        """Without the cells that no row holds."""
        return self.take(np.arange(len(self.codes)))

    @property
    def sample_step(self) -> int:
        """How many rows apart the cells of the `sample` are."""
        return len(self.codes) // _SAMPLE + 1

    @cached_property
    def plain_numbers(self) -> Floats | None:
        """The `sample` as numbers, if nearly all are bare digits, with or without a point."""
        values, _ = parse_plain_numbers([to_text(cell) for cell in self.sample])
        plain = values[np.isfinite(values)]
        return plain if len(plain) >= max(0.9 * len(values) - 1, 0.6 * len(values), 1) else None

    @cached_property
    def sample(self) -> list[Cell]:
        """Cells that hold something, from rows spread over the whole column."""
        cells = picked(self.cells, self.codes[:: self.sample_step].astype(np.int64))
        filled = [cell for cell in cells if not is_blank(cell)]
        return filled or [cell for cell in self.cells if not is_blank(cell)][:_SAMPLE]

    def mostly(self, test: Callable[[Cell], object]) -> bool:
        """Whether at least half of the cells that hold something pass `test`."""
        return 2 * sum(bool(test(cell)) for cell in self.sample) >= len(self.sample) > 0

    @cached_property
    def kind(self) -> str:
        """What the column mostly holds: "number", "date", "text" or "empty"."""
        if self.mostly(looks_like_number):
            return "number"
        if self.mostly(looks_like_date):
            return "date"
        return "text" if self.sample else "empty"


def number_combinations(groups: Ints, columns: Iterable[Column]) -> Ints:
    """A number for each row, which it shares with those of its group that match it in `columns`."""
    for column in columns:
        groups = pd.factorize(groups * len(column.cells) + column.codes)[0]
    return groups


@dataclass(frozen=True, eq=False)
class Sheet:
    """The rows below a header.

    Attributes:
        columns: The columns, left to right.
        rows: Each row's number, as the user's editor shows it.
        widths: How many cells each row has, where a row of the wrong length is a fault.
        header_width: How many cells the header has, if `widths` are given.
        headings: In a sheet whose dates ran across the top, the name of each row's column there.
        period_names: If those dates had no year, their names; the sheet numbers them from 0.
        event_position: In a log of events, the place of the column that names them. A column that
            counts each kind follows, with the same place.
        is_stacked: Whether the rows are of several sheets, which `SHEET_COLUMN` names.
    """

    columns: list[Column]
    rows: Ints
    widths: Ints | None = None
    header_width: int = 0
    headings: Column | None = None
    period_names: tuple[str, ...] = ()
    event_position: int | None = None
    is_stacked: bool = False

    def __len__(self) -> int:
        return len(self.rows)

    def without(self, unwanted: Bools, what: str, notes: list[str]) -> "Sheet":
        """The other rows, with a note of those left out."""
        if not unwanted.any():
            return self
        rows = np.flatnonzero(unwanted)
        shown = "; ".join(f"row {self.rows[row]} {quoted(self.text(row), 50)}" for row in rows[:3])
        more = f"; and {len(rows) - 3:,} more" if len(rows) > 3 else ""
        notes.append(f"Left out {counted(len(rows), 'row')} {what}: {shown}{more}.")
        return self.take(~unwanted)

    def take(self, rows: Bools) -> "Sheet":
        """These rows only."""
        columns = [column.take(rows) for column in self.columns]
        widths = None if self.widths is None else self.widths[rows]
        headings = self.headings and self.headings.take(rows)
        return replace(
            self, columns=columns, rows=self.rows[rows], widths=widths, headings=headings
        )

    def text(self, row: int) -> str:
        """The cells of a row that hold something."""
        return ", ".join(filter(None, (to_text(column[row]) for column in self.columns)))

    def place(self, column: Column, row: int) -> str:
        """A cell as a message names it."""
        label = quoted(self.headings[row]) if self.headings else column.label
        place = f"row {self.rows[row]}, column {label}"
        return f"sheet {quoted(self.sheet_names[row])}, {place}" if self.sheet_names else place

    @property
    def sheet_names(self) -> Column | None:
        """The column that says from which sheet each row came, if they are of several."""
        return max(self.columns, key=lambda column: column.position) if self.is_stacked else None

    def error(self, column: Column, wrong: Bools, problem: str) -> InputError:
        """The error for the first cell that is `wrong`."""
        row, others = int(np.argmax(wrong)), int(wrong.sum()) - 1
        cell = quoted(to_text(column[row])) if column[row] != "" else "an empty cell"
        more = f" The column has {counted(others, 'more such cell')}." if others else ""
        return InputError(f"In {self.place(column, row)}, {cell} {problem}{more}")

    def refuse_short_rows(self, used: Iterable[Column]) -> None:
        """Refuse a row that ends before a column in use."""
        if self.widths is None:
            return
        last = max(used, key=lambda column: column.position)
        if (short := self.widths <= last.position).any():
            raise InputError(
                f"Row {self.rows[short][0]} ends before column {last.label}. Give it a cell for "
                "each column, even an empty one; if the file was cut short, export it again."
            )

    def found(self) -> str:
        """A sentence that lists the columns."""
        return f"The columns found are {listed([column.name for column in self.columns], 60)}."
