"""Splitting delimited text into rows."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

from corads_gym.errors import InputError
from corads_gym.reading import limits
from corads_gym.reading.formats.header import Row, is_value
from corads_gym.reading.values.cells import tidy

_SEPARATORS = "\t;,|"
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*(?=[\r\n])', re.IGNORECASE)
_LINE = re.compile(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+")
_OTHER_FORMAT = re.compile(r'\s*(?:<[?!a-zA-Z]|\{\s*"|\[\s*[\[{]|%PDF)')


def split_rows(text: str, separator: str | None) -> Iterator[Row]:
    """The rows of `text`, each with the number of the line on which it starts."""
    if _OTHER_FORMAT.match(text):
        raise InputError("It holds HTML, XML, JSON or PDF. Export it as CSV, xlsx or Parquet.")
    limits.check_shape(max(text.count("\n"), text.count("\r")))
    declared = _DECLARED.match(text)
    separator = separator or (declared[1] if declared else _find_separator(text))
    if text.count(separator) > 2 * limits.MAX_CELLS:
        limits.check_shape(limits.MAX_ROWS, limits.MAX_COLUMNS)
    return islice(_rows(text, separator), 1 if declared else 0, None)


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


def _rows(text: str, separator: str) -> Iterator[Row]:
    pending: list[str] = []

    def lines() -> Iterator[str]:
        for match in _LINE.finditer(text):
            pending.append(match[0])
            yield pending[-1]

    number = 1
    try:
        for cells in csv.reader(lines(), delimiter=separator, skipinitialspace=True):
            if len(pending) > 1:
                # Lenient parsing forgives `"Best" deals`, but lets an open quote swallow rows.
                next(csv.reader(pending, delimiter=separator, skipinitialspace=True, strict=True))
            yield number, cells
            number += len(pending)
            pending.clear()
    except csv.Error as error:
        raise InputError(
            f"Row {number} has a quotation mark that is never closed, or a cell that is too long "
            f"({error}). Correct that row."
        ) from error
