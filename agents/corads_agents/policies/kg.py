"""The online knowledge gradient (Ryzhov, Powell and Frazier, 2012)."""

from dataclasses import dataclass

import numpy as np

from corads_agents.base.options import option
from corads_agents.base.propensities import step_generator, tie_chances
from corads_agents.bayesian.belief_agent import BeliefAgent
from corads_gym import checks
from corads_gym.arrays import Bools, Floats, Ints
from corads_gym.compilation import kernel
from corads_gym.model.belief import Belief, factor_posteriors
from corads_gym.model.knowledge_gradient import knowledge_gradient
from corads_gym.model.prior import PriorBatch

_OPTIMISM = 3.0
"""How many standard deviations of its next revision an ad is granted, to make the shortlist."""


@dataclass(eq=False, kw_only=True)
class KnowledgeGradient(BeliefAgent):
    """The online knowledge gradient: vi-cor at depth 1, with the integral in closed form."""

    shortlist: int = option(
        64,
        checks.whole_number,
        "past 4,096 ads, how many it scores at each step",
        minimum=2,
        maximum=checks.MAX_ADS,
    )

    def evaluate(self, available: Bools) -> Floats:
        return self._values(available, self.rng)

    def propensities(self, available: Bools) -> Floats:
        return tie_chances(self._values(available, step_generator(self.steps_taken)), available)

    def _values(self, available: Bools, rng: np.random.Generator) -> Floats:
        belief, later = self.belief, self.steps_left - 1
        if not (posteriors := factor_posteriors(belief)):
            return belief.mean + later * knowledge_gradient(belief, available)
        # An ad off the shortlist is scored as if it taught nothing.
        scores = belief.mean.copy()
        for b, posterior in enumerate(posteriors):
            ads = self._shortlist(b, available[b], rng)
            few = PriorBatch(
                belief.mean[None, b, ads],
                posterior.covariance(ads)[None],
                belief.noise_variance[b : b + 1],
            )
            everything = np.ones((1, len(ads)), dtype=np.bool_)
            scores[b, ads] += later * knowledge_gradient(Belief(few), everything)[0]
        return scores

    def _shortlist(self, episode: int, available: Bools, rng: np.random.Generator) -> Ints:
        """A quarter are the ads with the highest means, and the rest by optimistic score."""
        belief, start = self.belief, int(rng.integers(len(available)))
        mean, variance = belief.mean[episode], belief.variance[episode]
        predictive_spread = np.sqrt(variance + belief.noise_variance[episode])
        optimistic_scores = mean + _OPTIMISM * variance / predictive_spread
        leaders = max(self.shortlist // 4, 1)
        return np.union1d(
            _largest(mean, available, leaders, start),
            _largest(optimistic_scores, available, self.shortlist - leaders, start),
        )


@kernel
def _largest(values: Floats, available: Bools, most: int, start: int) -> Ints:
    """The available ads with the largest values, searching round from `start`.

    Of equal ads only two are kept, or one category would fill the list.
    """
    ads, kept, count = np.empty(most + 1, np.int64), np.empty(most + 1), 0
    refused = np.nan
    for step in range(start, start + len(values)):
        ad = step if step < len(values) else step - len(values)
        value = values[ad]
        if not available[ad] or value == refused or (count == most and value <= kept[count - 1]):
            continue
        place = count
        while place and kept[place - 1] < value:
            place -= 1
        if place > 1 and kept[place - 2] == value:
            refused = value
            continue
        for k in range(count, place, -1):
            ads[k], kept[k] = ads[k - 1], kept[k - 1]
        ads[place], kept[place], count = ad, value, min(count + 1, most)
    return ads[:count]
