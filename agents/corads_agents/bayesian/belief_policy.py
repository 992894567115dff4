"""Keeping a Gaussian belief, for agents that show ads and for those that split traffic."""

from abc import abstractmethod
from typing import NamedTuple

from corads_agents.base.episode_start import EpisodeStart
from corads_agents.base.policy import Policy
from corads_gym.arrays import Bools, Floats
from corads_gym.model.contextual_belief import first_belief
from corads_gym.model.drift import Drift
from corads_gym.model.prior import PriorBatch, Priors


class AssumedModel(NamedTuple):
    """What a policy takes to be true, which need not be what was announced.

    Attributes:
        first_belief: The prior, or the posterior for a policy that joins its episodes midway.
        prior: What the means drift around.
        noise_variance: It replaces that of `first_belief`, unless it is `None`.
    """

    first_belief: Priors
    prior: Priors
    drift: Drift | None
    noise_variance: Floats | float | None


class BeliefPolicy(Policy):
    """Starts a `belief` with each episode and lets it drift. A subclass conditions it."""

    def start(self, opening: EpisodeStart) -> None:
        model = self._assumed_model(opening)
        self.belief = first_belief(model.first_belief, self.problem)
        if model.noise_variance is not None:
            self.belief.noise_variance[:] = model.noise_variance
        self.belief.set_drift(model.drift, model.prior)

    def advance(self) -> None:
        self.belief.advance()

    @abstractmethod
    def _assumed_model(self, opening: EpisodeStart) -> AssumedModel: ...


def mask_covariance(priors: Priors, kept: Bools) -> PriorBatch:
    """`priors`, with no correlation between the pairs of arms that are not `kept`."""
    return PriorBatch(priors.mean, priors.covariance * kept, priors.noise_variance)
