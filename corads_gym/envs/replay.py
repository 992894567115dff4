"""Recorded payoffs behind the same interface as simulated ones."""

from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode
from numpy.typing import ArrayLike

from corads_gym import checks
from corads_gym.arrays import Floats, Info
from corads_gym.envs.market import Market
from corads_gym.envs.single import MarketEnv
from corads_gym.envs.vector import MarketVectorEnv
from corads_gym.errors import InputError, check_arguments
from corads_gym.forecasting.prior_fit import fit_prior, usual_training_periods
from corads_gym.forecasting.table_input import as_table
from corads_gym.model.prior import Prior, Priors
from corads_gym.model.problem import Problem
from corads_gym.table import as_gains

_ARGUMENTS = ("training_periods", "mean", "covariance", "noise_variance", "horizon", "impressions")


class RecordedMarket(Market):
    """Every episode plays the same rows. A row is the true means, and there is no other noise."""

    ads: tuple[str, ...]

    def __init__(
        self,
        payoffs: Any = None,
        *,
        training_periods: int | None = None,
        mean: ArrayLike | None = None,
        covariance: ArrayLike | None = None,
        noise_variance: ArrayLike | None = None,
        horizon: int | None = None,
        impressions: float = 1.0,
        **others: Any,
    ) -> None:
        check_arguments(others, _ARGUMENTS)
        table = as_gains(as_table(payoffs))
        checks.check_size(len(table.ads))
        given = not (mean is None or covariance is None)
        if training_periods is None:
            training_periods = 0 if given else usual_training_periods(table)
        training = checks.whole_number("training_periods", training_periods, 0 if given else 2)
        # A period in which no ad ran offers no choice.
        played = table.available[training:].any(axis=1)
        rows = table.payoffs[training:][played]
        if not len(rows):
            raise InputError(
                f"payoffs has {len(table)} period(s), and {training} of them fit the prior, which "
                "leaves none to play. Give more periods, or give mean and covariance."
            )
        if horizon is not None:
            rows = rows[: checks.whole_number("horizon", horizon, maximum=len(rows))]

        self.ads = table.ads
        self.impressions = checks.positive_number("impressions", impressions)
        self._history = table[:training] if training else None
        self._rows, self._masks = np.nan_to_num(rows), ~np.isnan(rows)
        self._traffic = None if table.impressions is None else table.impressions[training:][played]
        self._has_gaps = not self._masks.all()
        self._prior = self._complete_prior(mean, covariance)
        self._noise_variance = _checked_noise(noise_variance, self._prior.noise_variance)

    def problem(self, num_envs: int | None) -> Problem:
        prior = None
        if self._noise_variance.size == 1:
            prior = Prior(self._prior.mean, self._prior.covariance, self._noise_variance.item())
        return Problem(
            len(self.ads),
            len(self._rows),
            num_envs,
            prior,
            masked=self._has_gaps,
            misspecified=True,
        )

    def begin(self, rng: np.random.Generator, count: int) -> Priors:
        if self._noise_variance.size not in (1, count):
            raise InputError(
                f"noise_variance has {self._noise_variance.size} values for {count} episode(s). "
                "Give one number, or one for each episode."
            )
        self.noise = np.zeros(count)
        self.move_to(0)
        noise_variance = np.broadcast_to(self._noise_variance, (count,))
        return self._prior.repeat(count)._replace(noise_variance=noise_variance)

    def move_to(self, step: int) -> None:
        row, mask, count = self._rows[step], self._masks[step], len(self.noise)
        self.true_means = row[None].repeat(count, axis=0)
        self.traffic = None if self._traffic is None else self._traffic[step]
        self.best = np.full(count, row[mask].max())
        if self._has_gaps:
            self.available = mask[None].repeat(count, axis=0)

    def reset_info(self) -> Info:
        if self._history is None:
            return {}
        history = self._history
        facts = history_info(history.payoffs)
        if history.impressions is not None or history.attributes:
            # In an array, like every fact; NumPy would otherwise take the table for a list.
            facts["history_table"] = np.fromiter([history], object).reshape(())
        return facts

    def _complete_prior(self, mean: ArrayLike | None, covariance: ArrayLike | None) -> Prior:
        if mean is None or covariance is None:
            assert self._history is not None
            fitted = fit_prior(self._history)
            mean = fitted.mean if mean is None else mean
            covariance = fitted.covariance if covariance is None else covariance
        prior = Prior(mean, covariance, 1.0)
        if prior.num_ads != len(self.ads):
            raise InputError(
                f"covariance is for {prior.num_ads} ads, but payoffs has {len(self.ads)} columns. "
                "Give it a row and a column for each."
            )
        return Prior(mean, covariance, float(prior.covariance.diagonal().mean()) / 2 or 1.0)


def history_info(payoffs: Floats) -> Info:
    """How the `info` of a reset holds past `payoffs`, which have NaN where there is none."""
    return {"history": np.nan_to_num(payoffs), "history_mask": ~np.isnan(payoffs)}


def _checked_noise(value: ArrayLike | None, default: float) -> Floats:
    noise = checks.finite_array("noise_variance", default if value is None else value, np.inf)
    return np.array([checks.positive_number("noise_variance", each) for each in noise.flat])


class CorrelatedAdsReplayEnv(MarketEnv):
    """`CorrelatedAdsReplay-v0`: play a table of recorded payoffs, a row at each step.

    Actions, observations and rendering are those of `CorrelatedAdsEnv`.

    ## Start
    The first `training_periods` rows are public history and fit the prior; play starts after them.
    By default they are 20% of the table, as in the paper, or none if `mean` and `covariance` are
    both given.

    ## Rewards
    `impressions` × the recorded payoff of the ad shown. The other ads' payoffs stay hidden. An ad
    that is not available earns and teaches nothing, and `info["ad"]` is then -1.

    ## Info
    As in `CorrelatedAdsEnv`, with regret against the best ad of each row. After `reset` also
    `history`, the training rows, and `history_mask`, false where an ad had no payoff. If the table
    has gaps, every info has `action_mask`: the ads that can be shown at the next step. If it
    has impressions or attributes, `history_table` is the training rows as a `PayoffTable`, and a
    step reports the `impressions` behind its payoff.

    ## End
    `terminated` after the last row, or after `horizon` steps. Rows with no ad at all are skipped.

    ## Arguments
    `payoffs` is an array of shape (periods, ads), a DataFrame, a file or a `PayoffTable`. `mean`,
    `covariance` and `noise_variance` override the fitted prior; σ₀² defaults to half of the mean
    prior variance. `true_means` is the current row.
    """

    def __init__(
        self,
        payoffs: Any = None,
        *,
        observation: str = "belief",
        reward: str = "payoff",
        render_mode: str | None = None,
        **settings: Any,
    ) -> None:
        super().__init__(RecordedMarket(payoffs, **settings), observation, reward, render_mode)


class CorrelatedAdsReplayVectorEnv(MarketVectorEnv):
    """`CorrelatedAdsReplay-v0` for `gym.make_vec`. `noise_variance` may differ by episode."""

    def __init__(
        self,
        num_envs: int = 1,
        payoffs: Any = None,
        *,
        observation: str = "belief",
        reward: str = "payoff",
        render_mode: str | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        **settings: Any,
    ) -> None:
        market = RecordedMarket(payoffs, **settings)
        super().__init__(market, num_envs, observation, reward, render_mode, autoreset_mode)
