"""The splits that people use today. Each treats the ads as independent."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from corads_agents.base.choice import choose
from corads_agents.base.options import option
from corads_agents.base.splitting_agent import SplittingAgent
from corads_agents.policies.beta_bernoulli import BetaPolicy
from corads_gym import checks
from corads_gym.arrays import Bools, Floats

_GROWTHBOOK_PRIOR_VARIANCE = 1e4
_FEWEST_DRAWS, _MOST_DRAWS, _MOST_NUMBERS = 128, 20_000, 200_000


class Even(SplittingAgent):
    """Splits the traffic equally."""

    def evaluate(self, available: Bools) -> Floats:
        return np.ones(available.shape)


@dataclass(eq=False, kw_only=True)
class ExploreThenCommit(SplittingAgent):
    """Splits equally for the first 30% of the rounds, then gives all to the best rate so far."""

    test_share: float = option(
        0.3, checks.real_number, "the share of the rounds that split equally", minimum=0, maximum=1
    )

    def evaluate(self, available: Bools) -> Floats:
        if self.steps_taken < math.ceil(round(self.test_share * self.problem.horizon, 9)):
            return np.ones(available.shape)
        return all_on_best(self.clicks / self.impressions.clip(1), self.rng)


@dataclass(eq=False, kw_only=True)
class BetaThompson(BetaPolicy, SplittingAgent):
    """Splits by each ad's chance of being best, under independent Beta priors."""

    def evaluate(self, available: Bools) -> Floats:
        alpha, beta = self.posterior(self.clicks, self.impressions - self.clicks)
        return _chances_of_being_best(lambda shape: self.rng.beta(alpha, beta, shape), alpha.shape)


@dataclass(eq=False, kw_only=True)
class ProbabilityMatching(SplittingAgent):
    """Splits by a repaired GrowthBook rule: each ad's chance of being best, with a floor.

    The source is `gbstats/bayesian/bandits.py` in GrowthBook, with `top_two` off. There, an ad with
    no clicks has no sample variance, so it keeps its vague prior and wins half of the draws.
    """

    repaired: bool = option(
        True, checks.boolean, "false is GrowthBook's own rule, which favours an ad with no clicks"
    )
    floor: float = option(
        0.01, checks.real_number, "the least share of each ad", minimum=0, maximum=1
    )
    warm_up: int = option(
        100,
        checks.whole_number,
        "it splits equally until each ad has so many impressions",
        minimum=0,
    )

    def evaluate(self, available: Bools) -> Floats:
        weights = self._repaired_weights() if self.repaired else self._growthbook_weights()
        is_warm = (self.impressions >= self.warm_up).all(axis=1, keepdims=True)
        return np.where(is_warm, weights, 1.0)

    def _repaired_weights(self) -> Floats:
        num_ads, shown = self.problem.num_ads, self.impressions.clip(1)
        rates = self.clicks / shown
        # A trace of spread shares the chance among ads that have had no click.
        chances = self._normal_chances(rates, np.sqrt(rates * (1 - rates) / shown) + 1e-12)
        floor = min(self.floor, 0.5 / num_ads)
        return floor + (1 - floor * num_ads) * chances

    def _growthbook_weights(self) -> Floats:
        rates = self.clicks / self.impressions.clip(1)
        squared_error = rates * (1 - rates) / (self.impressions - 1).clip(1)
        from_data = np.divide(1, squared_error, np.zeros(rates.shape), where=squared_error > 0)
        precision = from_data + 1 / _GROWTHBOOK_PRIOR_VARIANCE
        chances = self._normal_chances(rates * from_data / precision, precision**-0.5)
        return chances.clip(self.floor)

    def _normal_chances(self, mean: Floats, spread: Floats) -> Floats:
        return _chances_of_being_best(
            lambda shape: mean + spread * self.rng.standard_normal(shape), mean.shape
        )


@dataclass(eq=False, kw_only=True)
class GoldenSplit(SplittingAgent):
    """The oracle, for reference: it gives all traffic to the best true mean."""

    env: Any

    def evaluate(self, available: Bools) -> Floats:
        return all_on_best(np.reshape(self.env.true_means, available.shape), self.rng)


def all_on_best(scores: Floats, rng: np.random.Generator) -> Floats:
    best = choose(scores, np.ones(scores.shape, dtype=np.bool_), rng.random(len(scores)))
    return np.asarray(best[:, None] == np.arange(scores.shape[1]), dtype=np.float64)


def _chances_of_being_best(
    draw: Callable[[tuple[int, ...]], Floats], shape: tuple[int, ...]
) -> Floats:
    """A large batch gets fewer draws. Their error is small beside a round's own noise."""
    count, num_ads = shape
    draws = min(max(_MOST_NUMBERS // (count * num_ads), _FEWEST_DRAWS), _MOST_DRAWS)
    winners = draw((draws, *shape)).argmax(axis=2) + num_ads * np.arange(count)
    return np.bincount(winners.ravel(), minlength=count * num_ads).reshape(shape) / draws
