"""Splitting delimited text into cells, by the rules of Python's `csv`, with no Python for each."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pyarrow
from numpy.typing import NDArray

from corads_gym.arrays import Ints
from corads_gym.compilation import inlined, kernel
from corads_gym.errors import InputError
from corads_gym.reading import limits
from corads_gym.reading.formats.header import Row

_Bytes = NDArray[np.uint8]
_QUOTE, _SPACE, _FEED, _RETURN = b'" \n\r'
_LONGEST_CELL = 2**17


class TextCells(NamedTuple):
    """The rows that hold something.

    Attributes:
        texts: An Arrow array of all cells, row by row, and an empty one last.
        firsts: The place there of each row's first cell.
    """

    texts: Any
    firsts: Ints
    widths: Ints
    numbers: Ints

    def after(self, number: int) -> "TextCells":
        start = np.searchsorted(self.numbers, number, side="right")
        return TextCells(self.texts, self.firsts[start:], self.widths[start:], self.numbers[start:])

    def rows(self) -> Iterator[Row]:
        for first, width, number in zip(self.firsts, self.widths, self.numbers, strict=True):
            limits.check_shape(1, width)
            yield int(number), self.texts[first : first + width].to_pylist()

    def column(self, position: int) -> Any:
        return self.texts.take(
            np.where(position < self.widths, self.firsts + position, len(self.texts) - 1)
        )


def split_cells(raw: bytes, separator: str, lines: int, separators: int) -> TextCells:
    """The cells of UTF-8 text, which has at most so many `lines` and `separators`."""
    content, ends = np.empty(len(raw), np.uint8), np.zeros(lines + separators + 2, np.int64)
    rows = np.empty((3, lines), np.int64)
    text, mark = (np.frombuffer(each, np.uint8) for each in (raw, separator.encode()))
    count, cells, bad_line = _split(text, mark, content, ends, rows)
    if bad_line:
        raise InputError(
            f"Row {bad_line} has a quotation mark that is never closed, or a cell that is too "
            "long. Correct that row."
        )
    ends[cells + 1] = ends[cells]
    texts = pyarrow.LargeStringArray.from_buffers(
        cells + 1, *map(pyarrow.py_buffer, (ends, content))
    )
    return TextCells(texts, *rows[:, :count])


@kernel
def _split(
    text: _Bytes, mark: _Bytes, content: _Bytes, ends: Ints, rows: Ints
) -> tuple[int, int, int]:
    """Fill `content` with the cells, `ends` with their ends, and `rows` as in `TextCells`.

    Returns the numbers of rows and cells, and the line of a damaged row or 0.
    """
    size, first_byte = len(text), mark[0]
    at = out = cells = count = 0
    line = 1
    while at < size:
        first, number, is_loose = cells, line, False
        while True:
            while at < size and text[at] == _SPACE:
                at += 1
            closed_at = -1
            if at < size and text[at] == _QUOTE:
                at, out, breaks = _copy_quoted(text, at + 1, content, out)
                line, closed_at, is_loose = line + breaks, at, is_loose or at > size
            while at < size:
                # Unsigned indices spare the tests for negative ones.
                byte = text[np.uint64(at)]
                if byte in (_FEED, _RETURN) or (byte == first_byte and _is_mark(text, at, mark)):
                    break
                content[np.uint64(out)] = byte
                at, out = at + 1, out + 1
            is_loose |= 0 <= closed_at < at
            cells += 1
            ends[cells] = out
            # Text after a closing mark is forgiven, as in `"Best" deals`, within one line.
            if (is_loose and line > number) or out - ends[cells - 1] > _LONGEST_CELL:
                return 0, 0, number
            if at >= size or text[at] != first_byte:
                break
            at += len(mark)
        at += 2 if at + 1 < size and text[at] == _RETURN and text[at + 1] == _FEED else 1
        line += 1
        if out > ends[first]:
            rows[0, count], rows[1, count], rows[2, count] = first, cells - first, number
            count += 1
    return count, cells, 0


@inlined
def _copy_quoted(text: _Bytes, at: int, content: _Bytes, out: int) -> tuple[int, int, int]:
    """Copy up to the closing mark. Returns the places after it, and the lines that it went on."""
    breaks, last = 0, len(text) - 1
    while at <= last:
        byte = text[at]
        if byte == _QUOTE:
            if at == last or text[at + 1] != _QUOTE:
                break
            at += 1
        elif at < last and (byte == _FEED or (byte == _RETURN and text[at + 1] != _FEED)):
            breaks += 1
        content[out] = byte
        at, out = at + 1, out + 1
    return at + 1, out, breaks


@inlined
def _is_mark(text: _Bytes, at: int, mark: _Bytes) -> bool:
    same = at + len(mark) <= len(text)
    for k in range(1, len(mark)):
        same = same and text[at + k] == mark[k]
    return same
