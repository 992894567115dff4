"""A split from a training run."""

from dataclasses import dataclass, field

import numpy as np
from scipy.special import softmax

from corads_agents.base.options import option
from corads_agents.base.policy import UnsupportedProblemError
from corads_agents.bayesian.splitting_belief_agent import SplittingBeliefAgent
from corads_agents.networks.layers import shared_scores
from corads_agents.networks.saved_policy import SavedPolicy
from corads_gym import checks
from corads_gym.arrays import Bools, Floats
from corads_gym.model.features import ad_features


@dataclass(eq=False, kw_only=True)
class TrainedSplit(SplittingBeliefAgent):
    """A shared network that `corads train` saved. The shares are the softmax of its scores."""

    policy: SavedPolicy = field(repr=False)
    deterministic: bool = option(True, checks.boolean, "false adds noise to the scores")

    def __post_init__(self) -> None:
        if self.policy.network != "shared":
            raise UnsupportedProblemError(
                f"The {self.policy.network} network cannot split traffic. Train with "
                "--network shared."
            )
        super().__post_init__()

    def evaluate(self, available: Bools) -> Floats:
        scores = shared_scores(
            self.policy.weights, ad_features(self.belief, self.steps_left, available)
        )
        if not self.deterministic:
            scores += self.rng.standard_normal(scores.shape)
        return np.asarray(softmax(scores, axis=1))
