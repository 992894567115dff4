"""Several beliefs at once, each weighed by how well it has predicted."""

import numpy as np

from corads_gym.arrays import Floats, Ints
from corads_gym.model.belief import Belief, condition
from corads_gym.model.prior import PriorBatch


class Mixture:
    """K beliefs about N ads in each of B episodes, held as one `Belief` of B × K rows.

    A subclass says what the beliefs assume, and adds each payoff's log density to `evidence`.
    After any change to that, it calls `_forget_weights`.

    Attributes:
        evidence: The log of each belief's odds, shape (B, K).
    """

    def __init__(self, priors: PriorBatch, evidence: Floats) -> None:
        self._belief, self.evidence = Belief(priors), evidence
        self._weights: Floats | None = None

    @property
    def weights(self) -> Floats:
        """The posterior probability of each belief, shape (B, K)."""
        if self._weights is None:
            self._weights = posterior_weights(self._usable_evidence())
        return self._weights

    @property
    def mean(self) -> Floats:
        """Shape (B, K, N)."""
        return self._belief.mean.reshape(*self.evidence.shape, -1)

    @property
    def covariance(self) -> Floats:
        """Shape (B, K, N, N)."""
        return self._belief.covariance.reshape(*self.mean.shape, -1)

    def weighted_mean(self, values: Floats) -> Floats:
        """The weighted mean (B, N) of the beliefs' `values` (B, K, N)."""
        return np.asarray((self.weights[:, :, None] * values).sum(axis=1))

    def _usable_evidence(self) -> Floats:
        """`evidence`, with -inf for any belief that a subclass rules out."""
        return self.evidence

    def _forget_weights(self) -> None:
        self._weights = None

    def _condition_all(self, ads: Ints, payoffs: Floats) -> None:
        beliefs = self.evidence.shape[1]
        condition(self._belief, ads.repeat(beliefs), payoffs.repeat(beliefs))


def posterior_weights(evidence: Floats) -> Floats:
    odds = np.exp(evidence - evidence.max(axis=1, keepdims=True))
    return np.asarray(odds / odds.sum(axis=1, keepdims=True))
