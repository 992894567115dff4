"""An arm is one ad on one page. A belief lists them page by page; without pages, arms are ads.

With features, a belief lists the ads' weights in the same way, feature by feature.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from corads_gym.arrays import Bools, Floats, Ints


def open_arms(available: Bools, page: Ints | None, num_arms: int) -> Bools:
    """The arms (B, arms) of the `available` ads (B, N) on each episode's page."""
    if page is None:
        return available
    count, num_ads = available.shape
    arms = np.zeros((count, num_arms // num_ads, num_ads), dtype=np.bool_)
    arms[np.arange(count), page] = available
    return arms.reshape(count, num_arms)


def on_page(values: NDArray[Any], page: Ints | None, num_ads: int) -> NDArray[Any]:
    """The part (B, N, …) of `values` (B, arms, …) that is on each episode's page."""
    if page is None:
        return values
    count = len(values)
    part: NDArray[Any] = values.reshape(count, -1, num_ads, *values.shape[2:])[
        np.arange(count), page
    ]
    return part


def with_constant(context: Floats) -> Floats:
    """The loadings (1, x) of visitors with the features x, shape (B, D)."""
    loadings = np.ones((len(context), context.shape[1] + 1))
    loadings[:, 1:] = context
    return loadings
