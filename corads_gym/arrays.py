"""Array types, and conversions between layouts."""

from collections.abc import Iterable, Mapping
from itertools import repeat
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Info = dict[str, Any]

_Scalar = TypeVar("_Scalar", bound=np.generic)


def frozen(array: NDArray[_Scalar]) -> NDArray[_Scalar]:
    """`array` itself, made read-only."""
    array.flags.writeable = False
    return array


def repeated(value: ArrayLike, count: int) -> NDArray[Any]:
    """A read-only view with `value` in each of `count` rows, made faster than by `broadcast_to`."""
    array = np.asarray(value, order="C")
    if array.dtype.hasobject or not array.size:
        return np.broadcast_to(array, (count, *array.shape))
    return frozen(np.ndarray((count, *array.shape), array.dtype, array, 0, (0, *array.strides)))


def column_means(values: Floats) -> Floats:
    """The mean of each column without its NaNs, or 0 if that leaves nothing."""
    return np.asarray(np.nansum(values, axis=0) / (~np.isnan(values)).sum(axis=0).clip(1))


def by_rows(columns: Mapping[str, Iterable[Any]]) -> list[Info]:
    """One dict for each row of a dict of columns, built without a Python-level loop."""
    rows = zip(*columns.values(), strict=True)
    return list(map(dict, map(zip, repeat(tuple(columns)), rows)))
