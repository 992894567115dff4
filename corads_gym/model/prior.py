"""What is known about the ads before the first step."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from corads_gym import checks
from corads_gym.arrays import Floats, frozen
from corads_gym.errors import InputError
from corads_gym.model.covariance import checked_covariance, square_root


class PriorBatch(NamedTuple):
    """The priors of B episodes, of shapes (B, N), (B, N, N) and (B,)."""

    mean: Floats
    covariance: Floats
    noise_variance: Floats


@dataclass(frozen=True, eq=False, init=False)
class Prior:
    """True means μ ~ N(`mean`, `covariance`), seen through noise of `noise_variance`.

    A single number as `mean` stands for every ad. `covariance` may be singular.
    """

    mean: Floats
    covariance: Floats
    noise_variance: float

    def __init__(self, mean: ArrayLike, covariance: ArrayLike, noise_variance: float) -> None:
        matrix = checked_covariance(covariance)
        noise = checks.positive_number("noise_variance", noise_variance)
        object.__setattr__(self, "mean", checked_mean(mean, len(matrix)))
        object.__setattr__(self, "covariance", frozen(matrix))
        object.__setattr__(self, "noise_variance", noise)

    @property
    def num_ads(self) -> int:
        return len(self.mean)

    def repeat(self, count: int) -> PriorBatch:
        """This prior for `count` episodes, as read-only views."""
        return PriorBatch(
            np.broadcast_to(self.mean, (count, *self.mean.shape)),
            np.broadcast_to(self.covariance, (count, *self.covariance.shape)),
            np.broadcast_to(self.noise_variance, (count,)),
        )

    def draw(self, rng: np.random.Generator, count: int) -> tuple[PriorBatch, Floats]:
        """The priors and the true means of `count` episodes."""
        true_means = self.mean + rng.standard_normal((count, self.num_ads)) @ self._root.T
        return self.repeat(count), true_means

    @cached_property
    def _root(self) -> Floats:
        return square_root(self.covariance)


def checked_mean(value: ArrayLike, num_ads: int) -> Floats:
    """`value` as one prior mean for each ad."""
    mean = checks.finite_array("mean", value)
    if mean.shape not in ((), (num_ads,)):
        raise InputError(
            f"mean has shape {mean.shape}, but the covariance is for {num_ads} ads. Give mean as "
            f"one number or a list of {num_ads}, or give a covariance of the same size."
        )
    return frozen(np.full(num_ads, mean))
