"""The paper's dominance regions: the optimal policy for two steps."""

import math
from typing import NamedTuple

from corads_gym.model.knowledge_gradient import dominance_regions
from corads_gym.model.prior import Prior


class Region(NamedTuple):
    """After a first payoff between `low` and `high`, `ad` is the best second ad."""

    ad: int
    low: float
    high: float


def second_step_regions(prior: Prior, first: int) -> tuple[Region, ...]:
    """Which ad to show second, by the payoff of the `first`, from low payoffs to high."""
    centre = float(prior.mean[first])
    spread = math.sqrt(prior.covariance[first, first] + prior.noise_variance)
    regions = dominance_regions(prior.mean.copy(), prior.covariance[first] / spread)
    return tuple(Region(ad, centre + spread * a, centre + spread * b) for ad, a, b in regions)
