"""How the true means move from one step to the next."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from corads_gym import checks
from corads_gym.arrays import Floats, frozen
from corads_gym.errors import InputError
from corads_gym.model.covariance import checked_covariance


@dataclass(frozen=True, eq=False, init=False)
class Drift:
    """After each step, μ ← μ + `reversion` × (prior mean − μ) + N(0, Q).

    With no reversion it is a random walk, and with no Q either, the paper's fixed means.

    Attributes:
        size: Q as a matrix, or as a number that multiplies the prior covariance.
    """

    size: float | Floats
    reversion: float

    def __init__(self, size: ArrayLike = 0.0, reversion: float = 0.0) -> None:
        checked: float | Floats
        if isinstance(size, list | tuple) or np.ndim(size):
            checked = frozen(checked_covariance(size, "drift"))
        else:
            checked = checks.real_number("drift", size, minimum=0, maximum=1e6)
        object.__setattr__(self, "size", checked)
        object.__setattr__(self, "reversion", checks.real_number("reversion", reversion, 0, 1))

    def __bool__(self) -> bool:
        """Whether anything moves."""
        return bool(self.reversion or np.any(self.size))

    def check_ads(self, num_ads: int) -> None:
        if not isinstance(self.size, float) and len(self.size) != num_ads:
            raise InputError(
                f"drift is a matrix for {len(self.size)} ads, but the prior is for {num_ads}. "
                "Give it the same size, or give one number."
            )

    def covariance(self, prior_covariance: Floats) -> Floats:
        """A new array of Q, in the shape (B, N, N) of `prior_covariance`."""
        self.check_ads(prior_covariance.shape[-1])
        if isinstance(self.size, float):
            return np.multiply(self.size, prior_covariance, order="C")
        return np.array(np.broadcast_to(self.size, prior_covariance.shape), order="C")


def with_changes(
    drift: Drift | None, size: ArrayLike | None, reversion: float | None
) -> Drift | None:
    """`drift` with the given parts replaced, or `None` if then nothing moves."""
    old = drift or Drift()
    new = Drift(
        old.size if size is None else size, old.reversion if reversion is None else reversion
    )
    return new or None
