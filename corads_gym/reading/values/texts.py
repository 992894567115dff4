"""A column's distinct texts or numbers, which become Python objects only as they are asked for."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pyarrow import compute

from corads_gym.arrays import Bools, Floats, Ints, frozen
from corads_gym.reading.values.cells import Cell, to_cell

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


class Numbers(Sequence[Cell]):
    """The same for a data frame's floats. NaN is the empty cell."""

    def __init__(self, values: Floats) -> None:
        self.values = values

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, place: Any) -> Any:
        found = self.values[place]
        return list(Numbers(found)) if isinstance(place, slice) else to_cell(float(found))

    def __iter__(self) -> Iterator[Cell]:
        for start in range(0, len(self), _AT_ONCE):
            yield from map(to_cell, self.values[start : start + _AT_ONCE].tolist())


def place_of(cells: Sequence[Cell], cell: Cell) -> int:
    """Where `cell` stands among `cells`, or -1."""
    if isinstance(cells, Numbers):
        if isinstance(cell, str) and cell:
            return -1
        found = np.isnan(cells.values) if cell == "" else cells.values == cell
        return int(found.argmax()) if found.any() else -1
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


def without_digits(cells: Sequence[Cell]) -> Ints:
    """The places of the cells that hold no digit."""
    if isinstance(cells, Numbers):
        return np.flatnonzero(~np.isfinite(cells.values))
    places = np.arange(len(cells))
    if isinstance(cells, Texts) and len((parts := bytes_of(cells.array))[1]):
        # Nearly every number ends in a digit, and need not be searched.
        ends, content = parts
        lasts = content.take(ends[1:] - 1, mode="clip")
        places = np.flatnonzero((ends[1:] == ends[:-1]) | (lasts < ord("0")) | (lasts > ord("9")))
    return places[~matching(picked(cells, places), "[0-9]")]


def picked(cells: Sequence[Cell], places: Ints) -> Sequence[Cell]:
    if isinstance(cells, Numbers):
        return Numbers(cells.values[places])
    if isinstance(cells, Texts):
        return Texts(cells.array.take(places))
    return [cells[place] for place in places.tolist()]


def bytes_of(array: Any) -> tuple[Ints, NDArray[np.uint8]]:
    """The bounds and the content of an Arrow array of large strings."""
    _, bounds, content = array.buffers()
    ends = np.frombuffer(bounds, np.int64, len(array) + 1, 8 * array.offset)
    parts = ends, np.frombuffer(content or b"", np.uint8, ends[-1])
    return frozen(parts[0]), frozen(parts[1])
