"""The exactly optimal policy, where a solver reaches."""

import numpy as np

from corads_agents.base.episode_start import EpisodeStart
from corads_agents.bayesian.belief_agent import BeliefAgent
from corads_agents.solvers.optimum import Optimum, find_optimum, require_method
from corads_agents.solvers.quadrature import quadrature_values
from corads_gym.arrays import Bools, Floats, Ints
from corads_gym.errors import InputError
from corads_gym.model.prior import Prior

_NODES = 64


class Optimal(BeliefAgent):
    """The best possible policy, on the small problems that `corads solve` covers."""

    needs_matrix = True

    def __post_init__(self) -> None:
        require_method(self.problem)
        if self.drift or self.reversion:
            raise InputError("optimal solves fixed means. Leave out drift and reversion.")
        super().__post_init__()

    def start(self, opening: EpisodeStart) -> None:
        super().start(opening)
        belief = self.belief
        self._first_belief = [belief.mean.copy(), belief.covariance.copy(), belief.noise_variance]
        self._horizon = opening.horizon
        self._counts = np.zeros(belief.mean.shape, dtype=np.int64)
        self._optima: list[tuple[Bools, Optimum]] = []

    def learn(self, ads: Ints, payoffs: Floats, weight: float) -> None:
        super().learn(ads, payoffs, weight)
        self._counts += ads[:, None] == np.arange(self.problem.num_ads)

    def evaluate(self, available: Bools) -> Floats:
        belief = self.belief
        if self.problem.num_ads == 1:
            return belief.mean.copy()
        if self.steps_left <= 2 or (self.problem.num_ads > 3 and self.steps_left == 3):
            return quadrature_values(belief, available, self.steps_left, _NODES)
        scores = np.empty(available.shape)
        for rows, optimum in self._solve():
            if optimum.policy is None:
                scores[rows] = optimum.action_values
            else:
                scores[rows] = optimum.policy.scores(belief.mean[rows], self._counts[rows])
        return scores

    def _solve(self) -> list[tuple[Bools, Optimum]]:
        """The optimum of each distinct starting belief, with its episodes: as a rule, one."""
        if not self._optima:
            mean, covariance, noise = self._first_belief
            keys = np.column_stack([mean, covariance.reshape(len(mean), -1), noise])
            _, firsts, groups = np.unique(keys, axis=0, return_index=True, return_inverse=True)
            for group, row in enumerate(firsts):
                prior = Prior(mean[row], covariance[row], noise[row])
                self._optima.append((groups.ravel() == group, find_optimum(prior, self._horizon)))
        return self._optima
