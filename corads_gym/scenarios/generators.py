"""Priors that are drawn anew for each episode."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from corads_gym.arrays import Floats
from corads_gym.model.prior import PriorBatch

Generator = Callable[[np.random.Generator, int, int], tuple[Floats, Floats, Floats]]
"""From (rng, B, N): the means (B, N), roots R of the covariances R Rᵀ (B, N, K), and σ₀² (B,)."""


@dataclass(frozen=True, eq=False)
class GeneratedPrior:
    """A family of priors. `mean` and `noise_variance`, where given, replace the drawn ones."""

    generator: Generator
    num_ads: int
    mean: Floats | None = None
    noise_variance: float | None = None

    def draw(self, rng: np.random.Generator, count: int) -> tuple[PriorBatch, Floats]:
        """The priors and the true means of `count` episodes."""
        mean, root, noise_variance = self.generator(rng, count, self.num_ads)
        if self.mean is not None:
            mean[:] = self.mean
        if self.noise_variance is not None:
            noise_variance[:] = self.noise_variance
        covariance = root @ root.mT
        covariance = (covariance + covariance.mT) / 2
        true_means = mean + (root @ rng.standard_normal((count, root.shape[2], 1)))[:, :, 0]
        return PriorBatch(mean, covariance, noise_variance), true_means


def linear_priors(
    rng: np.random.Generator, count: int, num_ads: int
) -> tuple[Floats, Floats, Floats]:
    """Russo and Van Roy's linear bandit: Σ = 10 A Aᵀ, with A uniform on ±1/√10 in 10 columns."""
    return np.zeros((count, num_ads)), rng.uniform(-1, 1, (count, num_ads, 10)), np.ones(count)


def random_priors(
    rng: np.random.Generator, count: int, num_ads: int
) -> tuple[Floats, Floats, Floats]:
    """Priors of varied spread, noise and correlation, to tune and train on."""
    spread = log_uniform(rng, 0.5, 2.0, (count, num_ads, 1))
    noise = log_uniform(rng, 0.5, 3.0, (count,))
    mean = 5 + rng.uniform(0, 1, (count, 1)) * rng.standard_normal((count, num_ads))
    families = (_factors, _clusters, _smooth_kernel)
    family = rng.integers(len(families), size=count)
    correlation = np.empty((count, num_ads, num_ads))
    for index, draw in enumerate(families):
        chosen = family == index
        correlation[chosen] = draw(rng, int(chosen.sum()), num_ads)
    correlation[:, range(num_ads), range(num_ads)] = 1
    return mean, spread * np.linalg.cholesky(correlation), noise**2


def _factors(rng: np.random.Generator, count: int, num_ads: int) -> Floats:
    """One to four factors, which explain 30% to 95% of each ad's variance."""
    used = np.arange(4) < rng.integers(1, 5, (count, 1, 1))
    loadings: Floats = rng.standard_normal((count, num_ads, 4)) * used
    loadings /= np.linalg.norm(loadings, axis=2, keepdims=True)
    loadings *= np.sqrt(rng.uniform(0.3, 0.95, (count, num_ads, 1)))
    return loadings @ loadings.mT


def _clusters(rng: np.random.Generator, count: int, num_ads: int) -> Floats:
    """Two to eight groups: 0.5 to 0.95 within a group, and up to half of that across."""
    group = rng.integers(rng.integers(2, 9, (count, 1, 1)), size=(count, num_ads, 1))
    within = rng.uniform(0.5, 0.95, (count, 1, 1))
    return np.where(group == group.mT, within, within * rng.uniform(0, 0.5, (count, 1, 1)))


def _smooth_kernel(rng: np.random.Generator, count: int, num_ads: int) -> Floats:
    """Ads at random places on [0, 1], under a squared-exponential kernel of length 0.05 to 0.5."""
    place = rng.uniform(0, 1, (count, num_ads, 1)) / log_uniform(rng, 0.05, 0.5, (count, 1, 1))
    # The 1% that is each ad's own keeps the matrix positive definite.
    return 0.99 * np.exp(-0.5 * (place - place.mT) ** 2)


def log_uniform(
    rng: np.random.Generator, low: float, high: float, shape: tuple[int, ...]
) -> Floats:
    return np.exp(rng.uniform(np.log(low), np.log(high), shape))
