"""A column's distinct texts, which become Python strings only as they are asked for."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pyarrow import compute

from corads_gym.arrays import Bools, Ints, frozen
from corads_gym.reading.values.cells import Cell

_AT_ONCE = 4096


class Texts(Sequence[Cell]):
    """A million amounts as strings would take longer to make than their file takes to read.

    Attributes:
        array: An Arrow array of large strings.
    """

    def __init__(self, array: Any) -> None:
        self.array = array

    def __len__(self) -> int:
        return len(self.array)

    def __getitem__(self, place: Any) -> Any:
        found = self.array[place]
        return found.to_pylist() if isinstance(place, slice) else found.as_py()

    def __iter__(self) -> Iterator[Cell]:
        for start in range(0, len(self), _AT_ONCE):
            yield from self.array[start : start + _AT_ONCE].to_numpy(zero_copy_only=False).tolist()


def place_of(cells: Sequence[Cell], cell: Cell) -> int:
    """Where `cell` stands among `cells`, or -1."""
    if isinstance(cells, Texts):
        return int(compute.index(cells.array, cell).as_py()) if isinstance(cell, str) else -1
    return cells.index(cell) if cell in cells else -1


def matching(cells: Sequence[Cell], pattern: str, initials: bytes = b"") -> Bools:
    """Whether each of `cells` holds the regular expression, in the syntax that RE2 shares.

    If only an empty cell or one that begins with one of `initials` can, that spares the others.
    """
    if isinstance(cells, Texts) and initials:
        ends, content = bytes_of(cells.array)
        firsts = content.take(ends[:-1], mode="clip") if len(content) else 0
        may_match: Bools = (ends[1:] == ends[:-1]) | np.isin(firsts, list(initials))
        may_match[may_match] = matching(picked(cells, np.flatnonzero(may_match)), pattern)
        return may_match
    if isinstance(cells, Texts):
        found = compute.match_substring_regex(cells.array, pattern)
        return np.asarray(found.to_numpy(zero_copy_only=False))
    search = re.compile(pattern).search
    return np.array([bool(search(str(cell))) for cell in cells], np.bool_)


def picked(cells: Sequence[Cell], places: Ints) -> Sequence[Cell]:
    if isinstance(cells, Texts):
        return Texts(cells.array.take(places))
    return [cells[place] for place in places.tolist()]


def bytes_of(array: Any) -> tuple[Ints, NDArray[np.uint8]]:
    """The bounds and the content of an Arrow array of large strings."""
    _, bounds, content = array.buffers()
    ends = np.frombuffer(bounds, np.int64, len(array) + 1, 8 * array.offset)
    parts = ends, np.frombuffer(content or b"", np.uint8, ends[-1])
    return frozen(parts[0]), frozen(parts[1])
