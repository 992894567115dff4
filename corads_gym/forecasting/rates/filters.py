"""What the filters of the ads' parts take and give, whether they follow few ads or many."""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np

from corads_gym.arrays import Bools, Floats, Ints

LEVEL_PERIODS = 120
"""The level is forecast from so many of the latest periods."""
FREE_LEVEL = 9.0
"""The level's variance before a period that ads share: so wide that only their gaps teach."""
LEAST_NOISE = 1e-7
"""No period measures an ad with less variance, which keeps the filters' arithmetic sound."""


class Periods(NamedTuple):
    """Counts of shape (periods, B, N), for B episodes.

    Attributes:
        offsets: What each ad's mix of segments added to its value.
        shared: Whether ads ran side by side, shape (periods, B).
    """

    events: Floats
    trials: Floats
    offsets: Floats
    shared: Bools

    def changed(self, change: Callable[[Any], Any]) -> "Periods":
        """With `change` made to each of its arrays."""
        return Periods._make(map(change, self))

    def part(self, start: int, stop: int | None) -> "Periods":
        return self.changed(lambda each: each[start:stop])


class LevelCounts(NamedTuple):
    """Each period as one ad, whose value is the level plus `offsets`. All have shape (periods,).

    The counts are thinned, so that they are as sure as the ads' own noise allows.
    """

    events: Floats
    trials: Floats
    offsets: Floats


class Moments(NamedTuple):
    """The belief about the next period. All have shape (B, N), but `level` (B, 1).

    Attributes:
        mean: Of the ad's part.
        level: Where the filters last saw it. It is no forecast.
        variance: Of the ad's part plus that level.
        drift: The variance of a period's lasting move.
        noise: The variance of an ad's own passing move.
        level_noise: What the level's move adds to that, if the ad runs alone.
    """

    mean: Floats
    level: Floats
    variance: Floats
    drift: Floats
    noise: Floats
    level_noise: Floats


class Filters(Protocol):
    """The ads' parts, under each model of their drift.

    `covariance`, `variance_about`, `deviations` and `level_counts` are of the first episode.
    """

    def follow(self, periods: Periods) -> None:
        """Live through `periods`. No trials is no news."""

    def repeat(self, count: int) -> None:
        """Go on in `count` episodes, from the one so far."""

    def introduce(self, ad: int, like: int, variance: float) -> None:
        """Start `ad` from the ad that it is `like`, with this much variance of its own."""

    def moments(self) -> Moments: ...

    def covariance(self, ads: Ints) -> Floats:
        """Of these ads' parts. A constant may have been added to all of its entries."""

    def variance_about(self, weights: Floats, stillness: float = 1.0) -> Floats:
        """Of each ad's part less the ads' average under `weights`, which sum to 1.

        `stillness` multiplies the odds that no ad moves. Many ads settle that by themselves.
        """

    def deviations(self, rng: np.random.Generator, ads: Ints, count: int) -> Floats:
        """Draws (count, ads) of these ads' parts, less their means."""

    def level_counts(self) -> LevelCounts:
        """Of the latest `LEVEL_PERIODS` periods."""
