"""Our split: `planner`'s index, applied to one slice of the round after another.

A round's results come only at its end. So each slice goes to the ad with the best index given the
slices before it, whose clicks are unknown, but whose lesson is sure to come: an ad that has been
given enough to settle its rate gets no more for that reason. The lesson is worth only the later
rounds, so the last round goes wholly to the leader.
"""

from collections import deque
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from corads_agents.base.choice import choose
from corads_agents.base.episode_start import EpisodeStart
from corads_agents.base.options import option
from corads_agents.bayesian.belief_policy import mask_covariance
from corads_agents.bayesian.splitting_belief_agent import SplittingBeliefAgent
from corads_agents.policies.planner import Constants, planner_scores
from corads_gym import checks
from corads_gym.arrays import Bools, Floats
from corads_gym.model.belief import Belief, condition
from corads_gym.model.clicks import round_noise
from corads_gym.model.prior import PriorBatch

EXPLORATION = 1.0
_SLICES = 12
# What is known of a click rate's log-odds with no other test or ad to go by.
_VAGUE_MEAN, _VAGUE_VARIANCE = -3.5, 4.0


def plan_round(
    belief: PriorBatch,
    later_rounds: int,
    slices: int,
    rng: np.random.Generator,
    exploration: float = EXPLORATION,
) -> Floats:
    """The shares (B, N). The belief's noise is that with which a whole round measures one ad."""
    sliced = Belief(belief._replace(noise_variance=belief.noise_variance * slices))
    constants = Constants()._replace(log_boost=Constants().log_boost + np.log(exploration + 1e-300))
    shares, rows = np.zeros(sliced.mean.shape), np.arange(len(sliced.mean))
    everything = np.ones(shares.shape, dtype=np.bool_)
    for _ in range(slices):
        scores = planner_scores(sliced, 1 + later_rounds * slices, everything, constants)
        ads = choose(scores, everything, rng.random(len(rows)))
        shares[rows, ads] += 1 / slices
        condition(sliced, ads, sliced.mean[rows, ads])
    return shares


@dataclass(eq=False, kw_only=True)
class Splitter(SplittingBeliefAgent):
    """Splits on the correlated belief, and weighs what a round teaches against the rounds left."""

    exploration: float = option(
        EXPLORATION,
        checks.real_number,
        "the weight of what a round would teach",
        minimum=0,
        maximum=1e6,
    )
    correlation: bool = option(True, checks.boolean, "false treats the ads as independent")
    pooling: bool = option(
        True, checks.boolean, "false ignores the prior, and so all earlier tests"
    )
    fading: bool = option(True, checks.boolean, "false explores in every round as in the first")

    def start(self, opening: EpisodeStart) -> None:
        priors, own = opening.priors, np.eye(self.problem.num_ads, dtype=np.bool_)
        if not self.pooling:
            vague = np.broadcast_to(_VAGUE_VARIANCE * own, priors.covariance.shape)
            priors = PriorBatch(
                np.full(priors.mean.shape, _VAGUE_MEAN), vague, priors.noise_variance
            )
        elif not self.correlation:
            priors = mask_covariance(priors, own)
        super().start(opening._replace(priors=priors))
        self._unreported: deque[Floats] = deque(maxlen=self.problem.delay)

    def advance(self) -> None:
        super().advance()
        if self._shares is not None:
            self._unreported.append(self._shares)

    def evaluate(self, available: Bools) -> Floats:
        belief = self.belief
        # An uncertain rate is on average above that of its mean log-odds.
        mean = belief.mean + belief.variance.clip(max=1) * (0.5 - expit(belief.mean))
        ahead = Belief(
            PriorBatch(mean, belief.covariance, round_noise(mean.max(axis=1), self.traffic))
        )
        if self._unreported:
            _count_pending(ahead, np.sum(self._unreported, axis=0))
        rounds = self.steps_left if self.fading else self.problem.horizon
        later = max(rounds - 1 - self.problem.delay, 0)
        planned = PriorBatch(mean, ahead.covariance, ahead.noise_variance)
        return plan_round(planned, later, _SLICES, self.rng, self.exploration)


def _count_pending(belief: Belief, rounds: Floats) -> None:
    """Narrow the covariance by the `rounds` (B, N) of each ad whose results are on their way."""
    precision = rounds / belief.noise_variance[:, None]
    system = np.eye(rounds.shape[1]) + belief.covariance * precision[:, None]
    narrowed = np.linalg.solve(system, belief.covariance)
    belief.covariance[:] = (narrowed + narrowed.mT) / 2
