"""A belief has a cell for each ad on each page, page by page. Without pages, cells are ads."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from corads_gym.arrays import Bools, Ints


def open_cells(available: Bools, page: Ints | None, num_cells: int) -> Bools:
    """The cells (B, cells) of the `available` ads (B, N) on each episode's page."""
    if page is None:
        return available
    count, num_ads = available.shape
    cells = np.zeros((count, num_cells // num_ads, num_ads), dtype=np.bool_)
    cells[np.arange(count), page] = available
    return cells.reshape(count, num_cells)


def on_page(values: NDArray[Any], page: Ints | None, num_ads: int) -> NDArray[Any]:
    """The part (B, N, …) of `values` (B, cells, …) that is on each episode's page."""
    if page is None:
        return values
    count = len(values)
    part: NDArray[Any] = values.reshape(count, -1, num_ads, *values.shape[2:])[
        np.arange(count), page
    ]
    return part
