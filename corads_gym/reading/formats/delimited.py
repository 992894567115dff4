"""Delimited text as a sheet."""

import csv
import os
import re
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from pyarrow import compute

from corads_gym.errors import InputError
from corads_gym.reading import limits
from corads_gym.reading.formats.header import is_value
from corads_gym.reading.formats.raw_rows import names_of, read_header, sheet_of
from corads_gym.reading.formats.text_cells import TextCells, split_cells
from corads_gym.reading.sheet import Column, Sheet
from corads_gym.reading.values.cells import Cell, tidy, to_cell
from corads_gym.reading.values.texts import Texts, bytes_of

_ROWS_FOR_THREADS, _MOST_THREADS = 100_000, 4
_SEPARATORS = "\t;,|"
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*(?=[\r\n])', re.IGNORECASE)
_OTHER_FORMAT = re.compile(r"\s*(?:<[?!a-zA-Z]|%PDF)")


def split_text(utf8: bytes, separator: str | None) -> TextCells:
    """The cells of a text. They are a copy, so the text may be freed before the sheet is made."""
    head = utf8[:1_000_000].decode(errors="ignore")
    if _OTHER_FORMAT.match(head):
        raise InputError("It holds HTML, XML or PDF. Export it as CSV, xlsx, JSON or Parquet.")
    declared = _DECLARED.match(head)
    separator = separator or (declared[1] if declared else _find_separator(head))
    return split_cells(utf8, separator).after(1 if declared else 0)


def text_sheet(cells: TextCells, notes: list[str]) -> Sheet:
    """The table in a text. A row's number is that of the line on which it starts."""
    number, header = read_header(cells.rows(), notes)
    return _sheet(header, cells.after(number))


def _find_separator(text: str) -> str:
    """The separator that sets most numbers and dates apart, then gives the most even rows."""
    lines = [line[:2000] for line in re.split(r"[\r\n]+", text, maxsplit=100)[:100]]

    def fitness(separator: str) -> tuple[int, int]:
        rows = [
            next(csv.reader([line], delimiter=separator, skipinitialspace=True)) for line in lines
        ]
        widths = Counter(len(row) for row in rows if len(row) > 1)
        if not widths:
            return 0, 0
        # Numbers side by side count once, or the commas of 1,234,567 would outvote a semicolon.
        by_row = [sum(is_value(tidy(cell)) for cell in row[:30]) for row in rows if len(row) > 1]
        values = sum(min(count, 2) for count in by_row)
        return values, max(widths.values())

    fitnesses = {separator: fitness(separator) for separator in _SEPARATORS}
    best = max(fitnesses, key=fitnesses.__getitem__)
    return best if fitnesses[best] > (0, 0) else ","


def _sheet(header: Sequence[Cell], cells: TextCells) -> Sheet:
    width = max(len(header), int(cells.widths.max(initial=0)))
    limits.check_shape(len(cells.numbers), width)
    names, read = names_of(header, width), partial(_column, cells=cells)
    if len(cells.numbers) < _ROWS_FOR_THREADS:
        columns = list(map(read, names, range(width)))
    else:
        with ThreadPoolExecutor(min(_MOST_THREADS, os.cpu_count() or 1)) as threads:
            columns = list(threads.map(read, names, range(width)))
    return sheet_of(header, columns, cells.numbers, cells.widths)


def _column(name: str, position: int, cells: TextCells) -> Column:
    """Only the distinct texts that may need tidying pass through Python one by one."""
    texts, codes = cells.column(position)
    content = bytes_of(texts.array)[1]
    # An amount has no byte outside this range.
    if len(content) and not ord('"') < content.min() <= content.max() <= ord("~"):
        is_odd = compute.match_substring_regex(texts.array, '[^ -~]|^ | $|  |^="')
        if any(to_cell(text) != text for text in Texts(texts.array.filter(is_odd))):
            return Column.of(name, position, texts, codes)
    return Column(name, position, texts, codes)
