"""Delimited text as a sheet."""

import csv
import re
from collections import Counter
from collections.abc import Sequence

from pyarrow import compute

from corads_gym.errors import InputError
from corads_gym.reading import limits
from corads_gym.reading.formats.header import is_value
from corads_gym.reading.formats.raw_rows import names_of, read_header, sheet_of
from corads_gym.reading.formats.text_cells import TextCells, split_cells
from corads_gym.reading.sheet import Column, Sheet
from corads_gym.reading.values.cells import Cell, tidy, to_cell

_SEPARATORS = "\t;,|"
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*(?=[\r\n])', re.IGNORECASE)
_OTHER_FORMAT = re.compile(r'\s*(?:<[?!a-zA-Z]|\{\s*"|\[\s*[\[{]|%PDF)')


def text_sheet(text: str, separator: str | None, notes: list[str]) -> Sheet:
    """The table in `text`. A row's number is that of the line on which it starts."""
    if _OTHER_FORMAT.match(text):
        raise InputError("It holds HTML, XML, JSON or PDF. Export it as CSV, xlsx or Parquet.")
    raw = text.encode(errors="replace")
    breaks = raw.count(b"\n"), raw.count(b"\r")
    limits.check_shape(max(breaks))
    declared = _DECLARED.match(text)
    separator = separator or (declared[1] if declared else _find_separator(text))
    if (marks := raw.count(separator.encode())) > 2 * limits.MAX_CELLS:
        limits.check_shape(limits.MAX_ROWS, limits.MAX_COLUMNS)
    cells = split_cells(raw, separator, sum(breaks) + 1, marks).after(1 if declared else 0)
    number, header = read_header(cells.rows(), notes)
    return _sheet(header, cells.after(number))


def _find_separator(text: str) -> str:
    """The separator that sets most numbers and dates apart, then gives the most even rows."""
    lines = [line[:2000] for line in re.split(r"[\r\n]+", text[:1_000_000], maxsplit=100)[:100]]

    def merit(separator: str) -> tuple[int, int]:
        rows = [
            next(csv.reader([line], delimiter=separator, skipinitialspace=True)) for line in lines
        ]
        widths = Counter(len(row) for row in rows if len(row) > 1)
        if not widths:
            return 0, 0
        # Numbers side by side count once, or the commas of 1,234,567 would outvote a semicolon.
        values = sum(
            min(sum(is_value(tidy(cell)) for cell in row[:30]), 2) for row in rows if len(row) > 1
        )
        return values, max(widths.values())

    merits = {separator: merit(separator) for separator in _SEPARATORS}
    best = max(merits, key=merits.__getitem__)
    return best if merits[best] > (0, 0) else ","


def _sheet(header: Sequence[Cell], cells: TextCells) -> Sheet:
    width = max(len(header), int(cells.widths.max(initial=0)))
    limits.check_shape(len(cells.numbers), width)
    columns = [
        _column(name, position, cells) for position, name in enumerate(names_of(header, width))
    ]
    return sheet_of(header, columns, cells.numbers, cells.widths)


def _column(name: str, position: int, cells: TextCells) -> Column:
    """Only the distinct texts that may need tidying pass through Python one by one."""
    coded = cells.column(position).dictionary_encode()
    texts, codes = coded.dictionary.to_numpy(zero_copy_only=False), coded.indices.to_numpy()
    is_odd = compute.match_substring_regex(coded.dictionary, '[^ -~]|^ | $|  |^="')
    odd = texts[is_odd.to_numpy(zero_copy_only=False)]
    if all(to_cell(text) == text for text in odd):
        return Column(name, position, texts.tolist(), codes)
    return Column.of(name, position, texts, codes)
