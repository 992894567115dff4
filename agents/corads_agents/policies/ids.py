"""Information-directed sampling (Russo and Van Roy, 2014), in its variance-based form."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from corads_agents.base.options import option
from corads_agents.base.propensities import step_generator
from corads_agents.policies.sampling import SamplingAgent
from corads_gym import checks
from corads_gym.arrays import Bools, Floats
from corads_gym.compilation import kernel
from corads_gym.model.knowledge_gradient import best_ad

_NUMBERS_AT_ONCE = 2**17


@dataclass(eq=False, kw_only=True)
class InformationDirected(SamplingAgent):
    """The mix of ads with the least squared regret per unit of information about the best ad."""

    needs_matrix = True

    samples: int = option(
        1024, checks.whole_number, "draws from the belief at each step", minimum=2, maximum=2**16
    )

    def evaluate(self, available: Bools) -> Floats:
        count, _, rank = self.root.shape
        # Drawing normals for each episode would cost more than all the rest. So the episodes share
        # this step's normals, each under signs of its own.
        normals = self.rng.standard_normal((rank, self.samples // 2), dtype=np.float32)
        signed = self.root * self.rng.choice([-1, 1], (count, 1, rank))
        chances, regret = self._mixture(signed, normals, available)
        # The largest ratio falls on each ad with its chance. The other ads follow by their means.
        race = chances / self.rng.standard_exponential(chances.shape)
        return np.where(chances > 0, race, -np.abs(regret))

    def propensities(self, available: Bools) -> Floats:
        shape = self.root.shape[2], self.samples // 2
        normals = step_generator(self.steps_taken).standard_normal(shape, dtype=np.float32)
        return self._mixture(self.root, normals, available)[0]

    def _mixture(
        self, root: Floats, normals: NDArray[np.float32], available: Bools
    ) -> tuple[Floats, Floats]:
        """The ads' chances and their regrets, from the draws θ ± `root` × `normals`."""
        belief, singles = self.belief, root.astype(np.float32)
        count, num_ads, rank = root.shape
        regret, information = np.empty((2, count, num_ads))
        stride = max(_NUMBERS_AT_ONCE // (num_ads * normals.shape[1]), 1)
        for start in range(0, count, stride):
            rows = slice(start, start + stride)
            deviations = (singles[rows].reshape(-1, rank) @ normals).reshape(
                -1, num_ads, normals.shape[1]
            )
            regret[rows], information[rows] = regret_and_information(
                belief.mean[rows], deviations, available[rows]
            )
        return best_mixture(regret, information, available), regret


@kernel
def regret_and_information(
    mean: Floats, deviations: NDArray[np.float32], available: Bools
) -> tuple[Floats, Floats]:
    """E[max μ] − θ_a, and the variance of E[μ_a | the best ad], from the draws θ ± `deviations`."""
    count, num_ads, pairs = deviations.shape
    regret, information = np.empty((count, num_ads)), np.zeros((count, num_ads))
    top, winner = np.empty(pairs, np.float32), np.empty(pairs, np.int32)
    wins, sums = np.empty(num_ads), np.empty((num_ads, num_ads))
    for b in range(count):
        leader = best_ad(mean[b], available[b])
        wins[:], sums[:], gain = 0.0, 0.0, 0.0
        for sign in (np.float32(1), np.float32(-1)):
            for m in range(pairs):
                top[m], winner[m] = sign * deviations[b, leader, m], leader
            for i in range(num_ads):
                if available[b, i]:
                    gap, ad = np.float32(mean[b, i] - mean[b, leader]), np.int32(i)
                    for m in range(pairs):
                        draw = gap + sign * deviations[b, i, m]
                        winner[m] = ad if draw > top[m] else winner[m]
                        top[m] = max(top[m], draw)
            for m in range(pairs):
                if winner[m] != leader:
                    gain += top[m] - sign * deviations[b, leader, m]
                    wins[winner[m]] += 1
                    for i in range(num_ads):
                        sums[winner[m], i] += sign * deviations[b, i, m]
        # Mirrored draws sum to zero, which gives the leader's share without adding it up.
        wins[leader], sums[leader] = 2 * pairs - wins.sum(), -sums.sum(axis=0)
        for j in range(num_ads):
            regret[b, j] = mean[b, leader] - mean[b, j] + gain / (2 * pairs)
            if wins[j]:
                for i in range(num_ads):
                    information[b, i] += sums[j, i] ** 2 / (wins[j] * 2 * pairs)
    return regret, information


@kernel
def best_mixture(regret: Floats, information: Floats, available: Bools) -> Floats:
    """The chances that minimise (mean regret)² / mean information. Two ads always suffice."""
    count, num_ads = regret.shape
    chances = np.zeros((count, num_ads))
    for b in range(count):
        cost, gains = regret[b], information[b]
        cheap = informative = best_ad(-cost, available[b])
        least, share = (cost[cheap] ** 2 / gains[cheap] if gains[cheap] else np.inf), 0.0
        for i in range(num_ads):
            for j in range(num_ads):
                extra_regret, extra_gain = cost[j] - cost[i], gains[j] - gains[i]
                if available[b, i] and available[b, j] and extra_regret >= 0 and extra_gain > 0:
                    q = 1.0
                    if extra_regret:
                        stationary_point = cost[i] / extra_regret - 2 * gains[i] / extra_gain
                        q = min(max(stationary_point, 0.0), 1.0)
                    ratio = (cost[i] + q * extra_regret) ** 2 / (gains[i] + q * extra_gain)
                    if ratio < least:
                        least, cheap, informative, share = ratio, i, j, q
        chances[b, cheap] += 1 - share
        chances[b, informative] += share
    return chances
