"""Numbering the distinct texts of a column where they lie, eight bytes at a time."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from corads_gym.arrays import Ints
from corads_gym.compilation import inlined, quickest, threaded_kernel

SPARE_BYTES = 8
"""What the content must have past its last cell."""
Words = NDArray[np.uint64]
_MIXER = np.uint64(0x9E3779B97F4A7C15)
_ONE, _HALF, _LOW_HALF = np.uint64(1), np.uint64(32), np.uint64(2**32 - 1)


def number_texts(
    content: NDArray[np.uint8], ends: NDArray[np.int32], cells: Ints
) -> tuple[Ints, NDArray[np.int32]]:
    """The first of each text among `cells`, and for each cell its text's place among those.

    Cell k is `content[ends[k] : ends[k + 1]]`.
    """
    words = words_of(content)
    hashes, codes = np.empty(len(cells), np.uint64), np.empty(len(cells), np.int32)
    firsts, count = np.empty(len(cells), np.int64), -1
    quickest(_hash, 4 * len(cells))(words, ends, cells, hashes)
    # Most columns have few texts, and a small table stays in the processor's cache.
    enough = (2 * len(cells)).bit_length()
    for bits in (*(bits for bits in (13, 17) if bits < enough), enough):
        if count < 0:
            count = quickest(_number, 4 * len(cells))(
                words, ends, cells, hashes, np.zeros(2**bits, np.uint64), firsts, codes
            )
    return firsts[:count], codes


def words_of(content: NDArray[np.uint8]) -> Words:
    """A view of the eight bytes from each place on, the first as the lowest."""
    return np.ndarray(max(len(content) - 7, 0), "<u8", content, strides=(1,))


@inlined
def _cut(word: Any, length: Any) -> Any:
    """The first `length` bytes of `word`."""
    return word << np.uint64(8 * max(8 - length, 0))


@threaded_kernel
def _hash(words: Words, ends: NDArray[np.int32], cells: Ints, hashes: Words) -> None:
    for row in range(len(cells)):
        cell = np.uint64(cells[row])
        at, end = np.int64(ends[cell]), np.int64(ends[cell + _ONE])
        mixed = np.uint64(end - at) * _MIXER
        while at < end:
            mixed ^= _cut(words[np.uint64(at)], end - at)
            mixed = (mixed ^ (mixed >> _HALF)) * _MIXER
            at += 8
        hashes[row] = (mixed ^ (mixed >> _HALF)) * _MIXER


@threaded_kernel
def _number(
    words: Words,
    ends: NDArray[np.int32],
    cells: Ints,
    hashes: Words,
    slots: Words,
    firsts: Ints,
    codes: NDArray[np.int32],
) -> int:
    """An open hash table. A slot holds half of a text's hash, and its code plus 1.

    Returns the number of texts, or -1 if they would fill more than half of the slots.
    """
    count, last = 0, np.uint64(len(slots) - 1)
    for row in range(len(cells)):
        mark, place = hashes[row] << _HALF, (hashes[row] >> _HALF) & last
        cell, code = np.uint64(cells[row]), count
        start, end = np.int64(ends[cell]), np.int64(ends[cell + _ONE])
        while code == count and slots[place]:
            if slots[place] & ~_LOW_HALF == mark:
                known = (slots[place] & _LOW_HALF) - _ONE
                other = np.uint64(firsts[known])
                at, shift = start, ends[other] - start
                is_same = ends[other + _ONE] == end + shift
                while is_same and at < end:
                    unlike = words[np.uint64(at)] ^ words[np.uint64(at + shift)]
                    is_same, at = not _cut(unlike, end - at), at + 8
                code = int(np.int64(known)) if is_same else count
            place = (place + _ONE) & last
        if code == count:
            if 2 * count >= len(slots):
                return -1
            firsts[count], slots[place] = cells[row], mark | np.uint64(count + 1)
            count += 1
        codes[row] = code
    return count
