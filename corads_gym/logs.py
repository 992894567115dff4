"""A log: the one ad that each visitor was shown, with what chance, and what it paid."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from corads_gym.arrays import Bools, Floats, Ints, column_means

UNLOGGED_AD = -1
"""Stands for an ad that a rule names, and that the log never showed."""


@dataclass(frozen=True, eq=False)
class Log:
    """A row for each showing. More payoff is better.

    Attributes:
        offered: For each ad, whether a policy that we make may show it. The other ads' rows stay,
            as the propensities are chances among all the ads.
        shown: Each row's ad.
        propensities: The chance with which that ad was drawn.
        features: Shape (rows, D). NaN is a missing number.
        visitors: Each row's visitor, numbered from 0. One visitor's rows are not independent.
        rules: By name, the ad that a user's rule would have shown in each row.
    """

    ads: tuple[str, ...]
    offered: Bools
    shown: Ints
    payoffs: Floats
    propensities: Floats
    feature_names: tuple[str, ...]
    features: Floats
    visitors: Ints
    rules: Mapping[str, Ints]

    def __len__(self) -> int:
        return len(self.shown)

    @cached_property
    def num_visitors(self) -> int:
        return int(self.visitors.max()) + 1

    @cached_property
    def is_binary(self) -> bool:
        """Whether the payoffs are 0 and 1, or 0 and -1 where less was better."""
        return any(np.isin(self.payoffs, (0, one)).all() for one in (1, -1))

    def take(self, rows: Bools | Ints) -> "Log":
        """These rows only."""
        return replace(
            self,
            shown=self.shown[rows],
            payoffs=self.payoffs[rows],
            propensities=self.propensities[rows],
            features=self.features[rows],
            visitors=np.unique(self.visitors[rows], return_inverse=True)[1],
            rules={name: chosen[rows] for name, chosen in self.rules.items()},
        )

    def at_own_shares(self) -> "Log":
        """With each ad's share of the rows as its propensity."""
        return replace(self, propensities=(np.bincount(self.shown) / len(self))[self.shown])

    def sum_by_ad(self, values: Floats) -> Floats:
        return np.asarray(np.bincount(self.shown, values, len(self.ads)), np.float64)

    def sum_by_visitor(self, values: Floats) -> Floats:
        return np.asarray(np.bincount(self.visitors, values, self.num_visitors), np.float64)


def without_gaps(features: Floats, known: Floats) -> Floats:
    """A missing number becomes the mean of its column in the rows `known`, or else 0."""
    gaps = np.isnan(features)
    if not gaps.any():
        return features
    return np.where(gaps, column_means(known), features)
