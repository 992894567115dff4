"""Thompson sampling (Thompson, 1933)."""

from functools import partial

import numpy as np

from corads_agents.base.episode_start import EpisodeStart
from corads_agents.base.propensities import MOST_JOINT_ADS, gaussian_chances, sampled_chances
from corads_agents.bayesian.delays import Pending
from corads_agents.policies.sampling import SamplingAgent
from corads_gym.arrays import Bools, Floats
from corads_gym.compilation import kernel
from corads_gym.model.belief import cheap_draw, has_dense_covariance


class Thompson(SamplingAgent):
    """The best ad in one draw from the belief."""

    def start(self, opening: EpisodeStart) -> None:
        super().start(opening)
        if not has_dense_covariance(self.belief):
            # Its chance spreads the choices under a delay, so it draws from what it knows.
            self._pending = Pending(self.problem, counted=False)

    def evaluate(self, available: Bools) -> Floats:
        if (draw := cheap_draw(self.belief, self.rng)) is not None:
            return draw
        root = self.root
        return _draw(self.belief.mean, root, self.rng.standard_normal((len(root), root.shape[2])))

    def propensities(self, available: Bools) -> Floats:
        if self.problem.num_arms > MOST_JOINT_ADS:
            return sampled_chances(partial(self.evaluate, available), available)
        return gaussian_chances(self.belief.mean, self.root, available, self.steps_taken)


@kernel
def _draw(mean: Floats, root: Floats, normals: Floats) -> Floats:
    draw = np.empty(mean.shape)
    for b in range(len(mean)):
        for i in range(mean.shape[1]):
            deviation = 0.0
            for k in range(root.shape[2]):
                deviation += root[b, i, k] * normals[b, k]
            draw[b, i] = mean[b, i] + deviation
    return draw
