"""What a model has learnt, as named arrays, so that it can be stored or moved to a larger model."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

State = dict[str, NDArray[Any]]


def copy_into(target: NDArray[Any], stored: NDArray[Any]) -> None:
    """Write `stored` into the corner of `target`, which may have more ads or features."""
    if stored.ndim != target.ndim:
        raise ValueError(f"an array has shape {stored.shape}, where {target.shape} is wanted")
    target[tuple(slice(size) for size in stored.shape)] = stored


def restore_arrays(own: State, stored: State) -> None:
    """Write each of the `stored` arrays into the one of its name in `own`."""
    for name, target in own.items():
        copy_into(target, np.asarray(stored[name]))
