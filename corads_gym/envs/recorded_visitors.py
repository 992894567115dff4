"""Episodes that are drawn from a table of visitors."""

import numpy as np

from corads_gym.envs.market import Market
from corads_gym.model.prior import Prior, Priors
from corads_gym.model.problem import Problem
from corads_gym.visitors import Visitors


class RecordedVisitors(Market):
    """An episode is `horizon` different rows in a random order. A row is the true means.

    Nothing that is announced rests on the table's values. A missing number is the mean of its
    column over the episode's earlier visitors, or 0 while there is none.
    """

    def __init__(self, visitors: Visitors, horizon: int) -> None:
        self.ads, self.impressions = visitors.ads, 1.0
        self._visitors, self._horizon = visitors, horizon
        self._has_gaps = visitors.has_gaps
        self._placeholder = Prior(0, np.eye(len(visitors.ads)), 1)

    def problem(self, num_envs: int | None) -> Problem:
        return Problem(
            len(self._visitors.ads),
            self._horizon,
            num_envs,
            self._placeholder,
            masked=self._has_gaps,
            misspecified=True,
            context=len(self._visitors.feature_names),
            prior_known=False,
        )

    def begin(self, rng: np.random.Generator, count: int) -> Priors:
        size = len(self._visitors)
        self._rows = np.array([rng.permutation(size)[: self._horizon] for _ in range(count)])
        self._sums = np.zeros((count, len(self._visitors.feature_names)))
        self._known = np.zeros(self._sums.shape)
        self.noise = np.zeros(count)
        self.move_to(0)
        return self._placeholder.repeat(count)

    def move_to(self, step: int) -> None:
        rows = self._rows[:, step]
        payoffs = self._visitors.payoffs[rows]
        available = ~np.isnan(payoffs)
        self.true_means = np.where(available, payoffs, 0.0)
        self.best = np.where(available, payoffs, -np.inf).max(axis=1)
        if self._has_gaps:
            self.available = available
        if self._visitors.feature_names:
            features = self._visitors.features[rows]
            is_known = ~np.isnan(features)
            self.context = np.where(is_known, features, self._sums / np.maximum(self._known, 1))
            self._sums += np.where(is_known, features, 0.0)
            self._known += is_known
