"""Recorded visitors: the features of each, and what every ad would have paid them."""

from dataclasses import dataclass

import numpy as np

from corads_gym.arrays import Floats, column_means


@dataclass(frozen=True, eq=False)
class Visitors:
    """A row for each visitor.

    Attributes:
        feature_names: A category is named "column=value", and a number's gaps "column missing".
        features: Shape (rows, D), as the file has them. NaN is a missing number.
        payoffs: Shape (rows, N). NaN is an ad that this visitor cannot be shown.
    """

    ads: tuple[str, ...]
    feature_names: tuple[str, ...]
    features: Floats
    payoffs: Floats

    def __len__(self) -> int:
        return len(self.payoffs)

    @property
    def mean_payoffs(self) -> Floats:
        """Of each ad, over the visitors who can be shown it; -inf if there is none."""
        return np.where(np.isnan(self.payoffs).all(axis=0), -np.inf, column_means(self.payoffs))

    @property
    def has_gaps(self) -> bool:
        """Whether some ad cannot be shown to some visitor."""
        return bool(np.isnan(self.payoffs).any())
