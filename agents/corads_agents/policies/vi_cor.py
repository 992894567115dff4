"""The paper's Algorithm 1: value iteration with Monte Carlo sampling."""

import math
from dataclasses import dataclass

import numpy as np

from corads_agents.base.options import option
from corads_agents.base.propensities import step_generator, stratified_normals, tie_chances
from corads_agents.bayesian.belief_agent import BeliefAgent
from corads_agents.solvers.lookahead import Beliefs, TreeLevel, action_values, largest
from corads_gym import checks
from corads_gym.arrays import Bools, Floats
from corads_gym.compilation import kernel
from corads_gym.errors import InputError
from corads_gym.model.knowledge_gradient import best_ad

WORK_BUDGET = 2**28
"""The multiply-adds that a decision may take when `samples` is left to the agent."""
_DEFAULT_SAMPLES = 32
_MOST_SECONDS = 3600
# Rough costs, only for refusing what would take hours.
_SECONDS_PER_OPERATION = 5e-10
_SECONDS_PER_CALL = 3e-5


@dataclass(eq=False, kw_only=True)
class ViCor(BeliefAgent):
    """The paper's Algorithm 1: a tree of sampled payoffs, `depth` steps deep."""

    needs_matrix = True

    depth: int = option(
        1, checks.whole_number, "steps of lookahead; horizon − 1 is the whole algorithm", minimum=0
    )
    samples: int | None = option(
        None,
        checks.whole_number,
        f"payoffs sampled for each ad at each level; {_DEFAULT_SAMPLES} if the work budget allows",
        maximum=2**20,
    )

    def evaluate(self, available: Bools) -> Floats:
        return self._values(available, self._draws(self.rng, len(available)))

    def propensities(self, available: Bools) -> Floats:
        shared = self._draws(step_generator(self.steps_taken), 1)
        draws = [level.repeat(len(available), axis=0) for level in shared]
        return tie_chances(self._values(available, draws), available)

    def _draws(self, rng: np.random.Generator, count: int) -> list[Floats]:
        """They sum to zero, or their mean times the steps left would drown the ads' differences."""
        depth = min(self.depth, self.steps_left - 1)
        return [stratified_normals(rng, count, self._sample_count()) for _ in range(depth)]

    def _values(self, available: Bools, draws: list[Floats]) -> Floats:
        belief = self.belief
        beliefs = Beliefs(belief.mean[:, None], belief.covariance, belief.noise_variance, available)
        return sampled_values(beliefs, self.steps_left, draws)[:, 0]

    def check_effort(self, episodes: int) -> None:
        num_ads, horizon = self.problem.num_arms, self.problem.horizon
        depth, samples = min(self.depth, horizon - 1), self._sample_count()
        if depth <= 1 and self.samples is None:
            return
        # In logarithms, as the count can be astronomical.
        decisions = math.log(horizon - depth)
        arithmetic = math.log(episodes * num_ads * _SECONDS_PER_OPERATION)
        log_work = arithmetic + depth * math.log(num_ads * samples)
        log_calls = math.log(_SECONDS_PER_CALL) + depth * math.log(max(num_ads, 2))
        log_seconds = decisions + np.logaddexp(log_work, log_calls)
        if log_seconds > math.log(_MOST_SECONDS):
            exponent = (log_seconds - math.log(3600)) / math.log(10)
            hours = f"{10**exponent:,.1f}" if exponent < 6 else f"1e{exponent:.0f}"
            raise InputError(
                f"vi-cor with depth={self.depth} and samples={samples} would take about {hours} "
                f"hours for {episodes:,} episode(s) of {horizon:,} steps with {num_ads:,} ads. The "
                "work grows as (ads × samples)^depth: lower depth or samples, or play fewer "
                "episodes."
            )

    def _sample_count(self) -> int:
        if self.samples is not None:
            return self.samples
        num_ads, depth = self.problem.num_arms, max(min(self.depth, self.problem.horizon - 1), 1)
        affordable = int((WORK_BUDGET / num_ads) ** (1 / depth) / num_ads)
        # Fewer than eight samples would hide the tails that make exploring worthwhile.
        return max(min(affordable, _DEFAULT_SAMPLES), 8)


def sampled_values(beliefs: Beliefs, steps_left: int, draws: list[Floats]) -> Floats:
    """The action values (B, K, N), from sorted standard normals (B, M) for each level.

    Past the last level, a belief is worth (steps left) × max θ.
    """

    def last_level(leaves: Beliefs, rows: slice, steps: int) -> Floats:
        if not draws:
            return leaves.mean + (steps - 1) * largest(leaves.mean, leaves.available)[:, :, None]
        return leaves.mean + (steps - 1) * _sampled_best(*leaves, draws[-1][rows])

    levels = [TreeLevel(each, np.full(each.shape[1], 1 / each.shape[1])) for each in draws[:-1]]
    return action_values(beliefs, steps_left, levels, last_level)


@kernel
def _sampled_best(
    mean: Floats, covariance: Floats, noise_variance: Floats, available: Bools, draws: Floats
) -> Floats:
    """max θ after showing each ad, averaged over the sorted `draws`; shape (B, K, N)."""
    count, beliefs, num_ads = mean.shape
    samples = draws.shape[1]
    average, lead = np.empty(mean.shape), np.empty(samples)
    for b in range(count):
        for k in range(beliefs):
            top = best_ad(mean[b, k], available[b])
            for s in range(num_ads):
                scale = 1 / math.sqrt(covariance[b, s, s] + noise_variance[b])
                # The leader's own line averages to its mean, so only what beats it is summed.
                for m in range(samples):
                    lead[m] = 0.0
                for i in range(num_ads):
                    gap = mean[b, k, i] - mean[b, k, top]
                    rise = (covariance[b, s, i] - covariance[b, s, top]) * scale
                    if available[b, i] and gap + abs(rise) * draws[b, -1] > 0:
                        for m in range(samples):
                            lead[m] = max(lead[m], gap + rise * draws[b, m])
                total = 0.0
                for m in range(samples):
                    total += lead[m]
                average[b, k, s] = mean[b, k, top] + total / samples
    return average
