"""What an agent is told at the start of its episodes."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from corads_gym import checks
from corads_gym.arrays import Floats
from corads_gym.errors import InputError
from corads_gym.model.factors import Factors, checked_factors
from corads_gym.model.prior import FactorBatch, PriorBatch, Priors
from corads_gym.model.problem import Problem
from corads_gym.table import PayoffTable


class EpisodeStart(NamedTuple):
    """The public facts at the start of B episodes.

    Attributes:
        history: On recorded payoffs, the training periods, shape (periods, N), with NaN where an
            ad had no payoff. The priors already reflect them.
        table: The same, with their impressions or the ads' attributes, where those are known.
    """

    priors: Priors
    horizon: int
    is_batch: bool
    history: Floats | None = None
    steps_taken: int = 0
    table: PayoffTable | None = None


def read_episode_start(info: Any, problem: Problem) -> EpisodeStart:
    """The facts in the `info` of a single or a vector environment's reset."""
    has_factors = isinstance(info, Mapping) and "covariance" not in info and "factors" in info
    keys = ("mean", "variances" if has_factors else "covariance", "noise_variance", "horizon")
    if not isinstance(info, Mapping) or any(key not in info for key in keys):
        raise InputError(
            f"info must hold {', '.join(keys)}. Pass the second value that env.reset() returns."
        )
    mean, spread, noise = (np.asarray(info[key], dtype=np.float64) for key in keys[:3])
    batch, num_ads = mean.shape[:-1], problem.num_arms
    shape = mean.shape if has_factors else (*mean.shape, num_ads)
    if mean.ndim > 2 or mean.shape[-1:] != (num_ads,) or spread.shape != shape:
        raise InputError(
            f"This agent is for {num_ads} ads, but info has a mean of shape {mean.shape} and a "
            f"{keys[1]} of shape {spread.shape}. Make the agent from the same environment."
        )
    checks.finite_array("mean", mean)
    checks.positive_number("noise_variance", noise.min())
    mean, noise = mean.reshape(-1, num_ads), np.broadcast_to(noise, batch or (1,))
    priors: Priors
    if has_factors:
        loadings, variances = (
            (info["factors"][0], spread[0]) if batch else (info["factors"], spread)
        )
        priors = FactorBatch(mean, _factors(loadings, variances, problem), noise)
    else:
        priors = PriorBatch(mean, spread.reshape(-1, num_ads, num_ads), noise)
    history = None
    if "history" in info:
        payoffs, seen = info["history"], info["history_mask"]
        history = (
            np.where(seen[0], payoffs[0], np.nan) if batch else np.where(seen, payoffs, np.nan)
        )
    horizon = checks.whole_number("horizon", np.max(info["horizon"]))
    table = info.get("history_table")
    return EpisodeStart(
        priors,
        horizon,
        bool(batch),
        history,
        table=table[0] if isinstance(table, np.ndarray) else table,
    )


def _factors(loadings: Any, variances: Floats, problem: Problem) -> Factors:
    """The problem's own are checked and indexed already."""
    known = problem.prior and problem.prior._factors
    if known and loadings is known.loadings and np.array_equal(variances, known.variances):
        return known
    return checked_factors(loadings, variances)
