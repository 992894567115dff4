"""Randomised experiments, which users call tests: in each, a few ads ran side by side."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from corads_gym.arrays import Bools, Ints
from corads_gym.table import Attributes


@dataclass(frozen=True, eq=False)
class Experiments:
    """A row for each ad, test by test. The ads have no names.

    Attributes:
        names: The tests' names.
        first_days: The number of the day on which each test began, and `last_days` likewise.
        sizes: Each test's number of ads.
        impressions: For each row, as are `clicks` and the `attributes`' values.
    """

    names: tuple[str, ...]
    first_days: Ints
    last_days: Ints
    sizes: Ints
    impressions: Ints
    clicks: Ints
    attributes: Attributes

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def starts(self) -> Ints:
        """Each test's first row."""
        return np.asarray(self.sizes.cumsum() - self.sizes)

    @cached_property
    def experiment_of(self) -> Ints:
        """Each row's test."""
        return np.arange(len(self)).repeat(self.sizes)

    @property
    def test_of(self) -> Ints:
        """`experiment_of`, for users' agents that read it from `info["earlier_tests"]`."""
        return self.experiment_of

    @property
    def smallest(self) -> Ints:
        """The impressions of each test's smallest ad."""
        return np.minimum.reduceat(self.impressions, self.starts)

    @property
    def has_excess_clicks(self) -> Bools:
        """Whether some ad of each test has more clicks than impressions."""
        return np.bincount(self.experiment_of, self.clicks > self.impressions) > 0

    def rows(self, tests: Ints) -> Ints:
        """The rows of these tests, which are in rising order."""
        return np.flatnonzero(np.isin(self.experiment_of, tests))

    def take(self, tests: Ints) -> "Experiments":
        """These tests only, copied, so that nothing leads back to the others."""
        rows = self.rows(tests)
        return Experiments(
            tuple(self.names[test] for test in tests),
            self.first_days[tests],
            self.last_days[tests],
            self.sizes[tests],
            self.impressions[rows],
            self.clicks[rows],
            {
                name: tuple(map(values.__getitem__, rows.tolist()))
                for name, values in self.attributes.items()
            },
        )
