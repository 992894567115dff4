"""Gathering a stream of rows into the columns below its header."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, count, islice, zip_longest

import numpy as np
from numpy.typing import NDArray

from corads_gym.errors import InputError
from corads_gym.phrases import counted, quoted
from corads_gym.reading import limits
from corads_gym.reading.formats.header import HEAD_ROWS, Row, find_header
from corads_gym.reading.sheet import Column, Sheet
from corads_gym.reading.values.cells import Cell, to_cell, to_text

# Small batches die young, which spares the garbage collector its full passes.
_BATCH = 512


def gather(rows: Iterable[Row], notes: list[str]) -> Sheet:
    """The table in `rows`, without its titles and its columns that hold nothing at all."""
    stream = (row for row in rows if any(row[1]) or 0 in row[1])
    head = list(islice(_tidied(stream), HEAD_ROWS))
    if not head:
        raise InputError("It is empty. Export the report again.")
    index = find_header([cells for _, cells in head])
    if index:
        title = ", ".join(to_text(cell) for cell in head[0][1] if cell != "")
        notes.append(f"Left out {counted(index, 'row')} above the header, from {quoted(title)}.")
    sheet = _columns(head[index][1], chain(head[index + 1 :], stream))
    columns = [column for column in sheet.columns if column.name or column.cells != [""]]
    return replace(sheet, columns=columns)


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
    if not numbers:
        names = ", ".join(map(to_text, header))
        raise InputError(f"It has no rows below {quoted(names, 200)}. Export dates that have data.")
    everything = np.ones(len(numbers), np.bool_)
    return Sheet(
        [
            Column.of(to_text(name), position, known, np.concatenate(parts)).take(everything)
            for position, (name, known, parts) in enumerate(
                zip(chain(header, [""] * len(seen)), seen, codes, strict=False)
            )
        ],
        np.array(numbers, np.int64),
        np.array(widths, np.int64),
        len(header),
    )
