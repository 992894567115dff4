"""What an agent is told at the start of its episodes."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from corads_gym import checks
from corads_gym.arrays import Floats
from corads_gym.errors import InputError
from corads_gym.model.prior import PriorBatch
from corads_gym.table import PayoffTable

_KEYS = ("mean", "covariance", "noise_variance", "horizon")


class Opening(NamedTuple):
    """The public facts at the start of B episodes.

    Attributes:
        history: On recorded payoffs, the training periods, shape (periods, N), with NaN where an
            ad had no payoff. The priors already reflect them.
        table: The same, with their impressions or the ads' attributes, where those are known.
    """

    priors: PriorBatch
    horizon: int
    is_batch: bool
    history: Floats | None = None
    steps_taken: int = 0
    table: PayoffTable | None = None


def read_opening(info: Any, num_ads: int) -> Opening:
    """The facts in the `info` of a single or a vector environment's reset."""
    if not isinstance(info, Mapping) or any(key not in info for key in _KEYS):
        raise InputError(
            f"info must hold {', '.join(_KEYS)}. Pass the second value that env.reset() returns."
        )
    mean, covariance, noise = (np.asarray(info[key], dtype=np.float64) for key in _KEYS[:3])
    batch = mean.shape[:-1]
    if mean.ndim > 2 or mean.shape[-1:] != (num_ads,) or covariance.shape != (*mean.shape, num_ads):
        raise InputError(
            f"This agent is for {num_ads} ads, but info has a mean of shape {mean.shape} and a "
            f"covariance of shape {covariance.shape}. Make the agent from the same environment."
        )
    checks.finite_array("mean", mean)
    checks.positive_number("noise_variance", noise.min())
    priors = PriorBatch(
        mean.reshape(-1, num_ads),
        covariance.reshape(-1, num_ads, num_ads),
        np.broadcast_to(noise, batch or (1,)),
    )
    history = None
    if "history" in info:
        payoffs, seen = info["history"], info["history_mask"]
        history = (
            np.where(seen[0], payoffs[0], np.nan) if batch else np.where(seen, payoffs, np.nan)
        )
    horizon = checks.whole_number("horizon", np.max(info["horizon"]))
    table = info.get("history_table")
    return Opening(
        priors,
        horizon,
        bool(batch),
        history,
        table=table[0] if isinstance(table, np.ndarray) else table,
    )
