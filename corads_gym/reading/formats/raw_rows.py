"""Gathering a stream of rows into the columns below its header."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import count, islice, tee, zip_longest

import numpy as np
from numpy.typing import NDArray

from corads_gym.arrays import Ints
from corads_gym.errors import InputError
from corads_gym.phrases import counted, quoted
from corads_gym.reading import limits
from corads_gym.reading.formats.header import HEAD_ROWS, Row, find_header
from corads_gym.reading.sheet import Column, Sheet
from corads_gym.reading.values.cells import Cell, to_cell, to_text

# Small batches die young, which spares the garbage collector its full passes.
_BATCH = 512


def sheet_from_rows(rows: Iterable[Row], notes: list[str]) -> Sheet:
    """The table in `rows`, without its titles and its columns that hold nothing at all."""
    head, stream = tee(row for row in rows if any(row[1]) or 0 in row[1])
    number, header = read_header(head, notes)
    del head
    return _columns(header, (row for row in stream if row[0] > number))


def read_header(rows: Iterator[Row], notes: list[str]) -> tuple[int, list[Cell]]:
    """The number and the cells of the row that names the columns."""
    head = list(islice(_tidied(rows), HEAD_ROWS))
    if not head:
        raise InputError("It is empty. Export the report again.")
    index = find_header([cells for _, cells in head])
    if index:
        title = ", ".join(to_text(cell) for cell in head[0][1] if cell != "")
        notes.append(f"Left out {counted(index, 'row')} above the header, from {quoted(title)}.")
    return head[index]


def names_of(header: Sequence[Cell], width: int) -> list[str]:
    return [*map(to_text, header), *[""] * (width - len(header))]


def sheet_of(header: Sequence[Cell], columns: list[Column], numbers: Ints, widths: Ints) -> Sheet:
    if not len(numbers):
        names = ", ".join(map(to_text, header))
        raise InputError(f"It has no rows below {quoted(names, 200)}. Export dates that have data.")
    kept = [column for column in columns if column.name or list(column.cells[:2]) != [""]]
    return Sheet(kept, numbers, widths, len(header))


def _tidied(rows: Iterator[Row]) -> Iterator[tuple[int, list[Cell]]]:
    for number, values in rows:
        limits.check_shape(1, len(values))
        cells = [to_cell(value) for value in values]
        if any(cell != "" for cell in cells):
            yield number, cells


def _columns(header: Sequence[Cell], rows: Iterator[Row]) -> Sheet:
    seen: list[defaultdict[object, int]] = []
    codes: list[list[NDArray[np.int32]]] = []
    numbers: list[int] = []
    widths: list[int] = []
    while batch := [*islice(rows, _BATCH)]:
        batch_numbers, batch_rows = zip(*batch, strict=True)
        width = max(len(seen), len(header), *map(len, batch_rows))
        limits.check_shape(len(numbers) + len(batch), width)
        while len(seen) < width:
            seen.append(defaultdict(count(1).__next__, {"": 0}))
            codes.append([np.zeros(len(numbers), np.int32)])
        columns = zip_longest(*batch_rows, [""] * width, fillvalue="")
        for known, parts, values in zip(seen, codes, columns, strict=True):
            parts.append(np.fromiter(map(known.__getitem__, values), np.int32, len(batch)))
        numbers += batch_numbers
        widths += map(len, batch_rows)
    everything, names = np.ones(len(numbers), np.bool_), names_of(header, len(seen))
    found = [
        Column.of(names[position], position, known, np.concatenate(parts)).take(everything)
        for position, (known, parts) in enumerate(zip(seen, codes, strict=True))
    ]
    return sheet_of(header, found, np.array(numbers, np.int64), np.array(widths, np.int64))
