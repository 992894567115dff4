"""Agents that draw from their belief."""

import math

import numpy as np

from corads_agents.base.episode_start import EpisodeStart
from corads_agents.bayesian.belief_agent import BeliefAgent
from corads_gym.arrays import Floats, Ints
from corads_gym.compilation import kernel
from corads_gym.model.belief import NO_AD


class SamplingAgent(BeliefAgent):
    """Keeps a root R of Σ = R Rᵀ beside the belief, so that θ + R z is a draw from it.

    Σ is factored once. After that each payoff updates R in N × rank operations. Only drift,
    which adds to Σ at full rank, and a new visitor call for a new factoring.
    """

    def start(self, opening: EpisodeStart) -> None:
        super().start(opening)
        self._root: Floats | None = None

    def learn(self, ads: Ints, payoffs: Floats, weight: float) -> None:
        super().learn(ads, payoffs, weight)
        if self._root is not None:
            _condition_root(self._root, self.belief.noise_variance, ads, weight)

    def advance(self) -> None:
        super().advance()
        if self.belief.drift is not None:
            self._root = None

    def _meet_visitor(self) -> None:
        super()._meet_visitor()
        self._root = None

    @property
    def root(self) -> Floats:
        """R, shape (B, N, rank)."""
        if self._root is None:
            covariance = self.belief.covariance
            shared = (covariance == covariance[0]).all()
            root, rank = _pivoted_cholesky(covariance[:1] if shared else covariance)
            self._root = np.empty((*covariance.shape[:2], rank))
            self._root[:] = root[:, :, :rank]
        return self._root


def _pivoted_cholesky(covariance: Floats) -> tuple[Floats, int]:
    """Roots of matrices that may be singular, and how many of their columns are in use."""
    root, left = np.zeros(covariance.shape), covariance.diagonal(axis1=1, axis2=2).copy()
    # What is left of a variance below this floor is rounding error.
    return root, _write_roots(covariance, left, 1e-12 * left, root)


@kernel
def _write_roots(covariance: Floats, variances: Floats, floors: Floats, root: Floats) -> int:
    count, num_ads, _ = covariance.shape
    rank = 1
    for b in range(count):
        left, floor = variances[b], floors[b]
        for k in range(num_ads):
            pivot, largest = 0, 0.0
            for i in range(num_ads):
                if left[i] > floor[i] and left[i] > largest:
                    pivot, largest = i, left[i]
            if not largest:
                break
            spread = math.sqrt(left[pivot])
            for i in range(num_ads):
                if left[i] > floor[i]:
                    entry = covariance[b, pivot, i]
                    for j in range(k):
                        entry -= root[b, i, j] * root[b, pivot, j]
                    limit = math.sqrt(left[i])
                    root[b, i, k] = min(max(entry / spread, -limit), limit)
                    left[i] -= root[b, i, k] ** 2
            left[pivot], rank = 0.0, max(rank, k + 1)
    return rank


@kernel
def _condition_root(root: Floats, noise_variance: Floats, ads: Ints, weight: float) -> None:
    """Potter's update: with r = R[s] and d = r·r + σ₀², R ← R − (R r) rᵀ / (d + √(d σ₀²))."""
    count, num_ads, rank = root.shape
    row = np.empty(rank)
    for b in range(count):
        if ads[b] == NO_AD:
            continue
        total = noise = noise_variance[b] / weight
        for k in range(rank):
            row[k] = root[b, ads[b], k]
            total += row[k] ** 2
        gain = 1 / (total + math.sqrt(total * noise))
        for i in range(num_ads):
            overlap = 0.0
            for k in range(rank):
                overlap += root[b, i, k] * row[k]
            overlap *= gain
            for k in range(rank):
                root[b, i, k] -= overlap * row[k]
