"""The splits that people use today. Each treats the ads as independent."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from corads_agents.base.choice import choose
from corads_agents.base.splitting_agent import SplittingAgent
from corads_gym.arrays import Bools, Floats

_EXPLORING_SHARE, _WARM_UP, _FLOOR = 0.3, 100, 0.01
_FEWEST_DRAWS, _MOST_DRAWS, _MOST_NUMBERS = 128, 20_000, 200_000


class Even(SplittingAgent):
    """Splits the traffic equally."""

    def evaluate(self, available: Bools) -> Floats:
        return np.ones(available.shape)


class ExploreThenCommit(SplittingAgent):
    """Splits equally for the first 30% of the rounds, then gives all to the best rate so far."""

    def evaluate(self, available: Bools) -> Floats:
        if self.steps_taken < math.ceil(round(_EXPLORING_SHARE * self.problem.horizon, 9)):
            return np.ones(available.shape)
        return all_on_best(self.clicks / self.impressions.clip(1), self.rng)


class BetaThompson(SplittingAgent):
    """Splits by each ad's chance of being best, under independent Beta(1, 1) priors."""

    def evaluate(self, available: Bools) -> Floats:
        wins, losses = 1 + self.clicks, 1 + self.impressions - self.clicks
        return _chances_of_being_best(lambda shape: self.rng.beta(wins, losses, shape), wins.shape)


class ProbabilityMatching(SplittingAgent):
    """Splits by GrowthBook's rule: each ad's chance of being best, with a floor of 1%."""

    def evaluate(self, available: Bools) -> Floats:
        num_ads, shown = available.shape[1], self.impressions.clip(1)
        rates = self.clicks / shown
        # A trace of spread shares the chance among ads that have had no click.
        spread = np.sqrt(rates * (1 - rates) / shown) + 1e-12
        chances = _chances_of_being_best(
            lambda s: rates + spread * self.rng.standard_normal(s), rates.shape
        )
        floor = min(_FLOOR, 0.5 / num_ads)
        is_warm = (self.impressions >= _WARM_UP).all(axis=1, keepdims=True)
        return np.where(is_warm, floor + (1 - floor * num_ads) * chances, 1.0)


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
