"""Thompson sampling (Thompson, 1933)."""

import numpy as np

from corads_agents.policies.sampling import SamplingAgent
from corads_gym.arrays import Bools, Floats
from corads_gym.compilation import kernel


class Thompson(SamplingAgent):
    """The best ad in one draw from the belief."""

    def evaluate(self, available: Bools) -> Floats:
        root = self.root
        return _draw(self.belief.mean, root, self.rng.standard_normal((len(root), root.shape[2])))


@kernel
def _draw(mean: Floats, root: Floats, normals: Floats) -> Floats:
    draw = np.empty_like(mean)
    for b in range(len(mean)):
        for i in range(mean.shape[1]):
            deviation = 0.0
            for k in range(root.shape[2]):
                deviation += root[b, i, k] * normals[b, k]
            draw[b, i] = mean[b, i] + deviation
    return draw
