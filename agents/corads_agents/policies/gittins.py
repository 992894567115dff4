"""The finite-horizon Gittins index policy (Lattimore, 2016)."""

import numpy as np

from corads_agents.base.episode_start import EpisodeStart
from corads_agents.bayesian.belief_agent import BeliefAgent
from corads_agents.policies.gittins_index import gittins_bonus, prepare_table
from corads_gym.arrays import Bools, Floats


class Gittins(BeliefAgent):
    """Each ad's finite-horizon Gittins index, from its mean and variance in the belief."""

    def start(self, opening: EpisodeStart) -> None:
        super().start(opening)
        if opening.is_batch and not opening.steps_taken:
            prepare_table(opening.horizon)

    def evaluate(self, available: Bools) -> Floats:
        noise = self.belief.noise_variance[:, None]
        bonus = gittins_bonus(self.belief.variance / noise, self.steps_left)
        bonus *= np.sqrt(noise)
        return np.add(self.belief.mean, bonus, out=bonus)
