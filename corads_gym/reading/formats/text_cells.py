"""Splitting delimited text into cells, by the rules of Python's `csv`, with no Python for each."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pyarrow
from numpy.typing import NDArray

from corads_gym.arrays import Ints
from corads_gym.compilation import inlined, kernel, quickest
from corads_gym.errors import InputError
from corads_gym.reading import limits
from corads_gym.reading.formats.distinct_texts import SPARE_BYTES, Words, number_texts, words_of
from corads_gym.reading.formats.header import Row
from corads_gym.reading.values.texts import Texts

_Bytes = NDArray[np.uint8]
_QUOTE, _SPACE, _FEED, _RETURN = b'" \n\r'
_LONGEST_CELL = 2**17
_FEW_BYTES = 10**6
"""Past this, a kernel counts a byte more quickly than Python does."""
_ONES = np.uint64(0x0101010101010101)


class TextCells(NamedTuple):
    """The rows that hold something.

    Attributes:
        texts: An Arrow array of all cells, row by row, and an empty one last.
        content: Their bytes, and `ends` where each ends, after a first 0.
        firsts: The place there of each row's first cell.
    """

    texts: Any
    content: _Bytes
    ends: NDArray[np.int32]
    firsts: Ints
    widths: Ints
    numbers: Ints

    def after(self, number: int) -> "TextCells":
        start = np.searchsorted(self.numbers, number, side="right")
        return self._replace(
            firsts=self.firsts[start:], widths=self.widths[start:], numbers=self.numbers[start:]
        )

    def rows(self) -> Iterator[Row]:
        for first, width, number in zip(self.firsts, self.widths, self.numbers, strict=True):
            limits.check_shape(1, width)
            yield int(number), self.texts[first : first + width].to_pylist()

    def column(self, position: int) -> tuple[Texts, NDArray[np.int32]]:
        """Its distinct texts, and a code for each row."""
        cells = self.firsts + position
        cells[self.widths <= position] = len(self.texts) - 1
        firsts, codes = number_texts(self.content, self.ends, cells)
        return Texts(self.texts.take(firsts).cast(pyarrow.large_string())), codes


def split_cells(raw: bytes, separator: str) -> TextCells:
    """The cells of UTF-8 text."""
    # UTF-8 can be longer than the file was, and the cells' ends have 32 bits.
    limits.check_bytes(len(raw) // 2 + SPARE_BYTES)
    text, mark = (np.frombuffer(each, np.uint8) for each in (raw, separator.encode()))
    feeds, returns, marks = (
        _count(text, byte) if len(text) > _FEW_BYTES else raw.count(byte)
        for byte in (_FEED, _RETURN, int(mark[0]))
    )
    # A table's header is not one of its rows.
    limits.check_shape(max(feeds, returns) - (marks > 0))
    if marks > 2 * limits.MAX_CELLS:
        limits.check_shape(limits.MAX_ROWS, limits.MAX_COLUMNS)
    lines, content = feeds + returns + 1, np.empty(len(raw) + SPARE_BYTES, np.uint8)
    ends, rows = np.zeros(lines + marks + 2, np.int32), np.empty((3, lines), np.int64)
    count, cells, bad_line = quickest(_split, len(text))(
        text, mark, content, words_of(text), words_of(content), ends, rows
    )
    if bad_line:
        raise InputError(
            f"Row {bad_line} has a quotation mark that is never closed, or a cell that is too "
            "long. Correct that row."
        )
    ends[cells + 1] = ends[cells]
    texts = pyarrow.StringArray.from_buffers(cells + 1, *map(pyarrow.py_buffer, (ends, content)))
    return TextCells(texts, content, ends, *rows[:, :count])


@kernel
def _count(text: _Bytes, byte: int) -> int:
    found = np.uint32(0)
    for at in range(len(text)):
        found = np.uint32(found + (text[at] == np.uint8(byte)))
    return int(found)


@kernel
def _split(
    text: _Bytes,
    mark: _Bytes,
    content: _Bytes,
    text_words: Words,
    words: Words,
    ends: NDArray[np.int32],
    rows: Ints,
) -> tuple[int, int, int]:
    """Fill `content` with the cells, `ends` with their ends, and `rows` as in `TextCells`.

    `text_words` and `words` view `text` and `content`, to copy eight bytes at a time.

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
            plain = 8
            while plain == 8 and at < len(text_words):
                # Unsigned indices spare the tests for negative ones.
                words[np.uint64(out)] = word = text_words[np.uint64(at)]
                plain = _plain_bytes(word, first_byte)
                at, out = at + plain, out + plain
            while at < size:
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
def _plain_bytes(word: Any, mark: int) -> int:
    """How many of eight bytes come before the first `mark` or control character up to a return."""
    marks = word ^ (_ONES * np.uint64(mark))
    found = ((marks - _ONES) & ~marks) | ((word - _ONES * np.uint64(_RETURN + 1)) & ~word)
    found &= _ONES << np.uint64(7)
    before = ((found - np.uint64(1)) & ~found) >> np.uint64(7)
    return int(np.int64(((before & _ONES) * _ONES) >> np.uint64(56)))


@inlined
def _is_mark(text: _Bytes, at: int, mark: _Bytes) -> bool:
    same = at + len(mark) <= len(text)
    for k in range(1, len(mark)):
        same = same and text[at + k] == mark[k]
    return same
