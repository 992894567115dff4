"""Agents that split traffic by a Gaussian belief about the ads' log-odds of a click."""

from corads_agents.base.episode_start import EpisodeStart
from corads_agents.base.splitting_agent import SplittingAgent
from corads_agents.bayesian.belief_policy import AssumedModel, BeliefPolicy
from corads_gym.arrays import Floats
from corads_gym.model.clicks import condition_on_clicks, round_noise


class SplittingBeliefAgent(BeliefPolicy, SplittingAgent):
    """Its `belief` has the noise with which a whole round would measure an average ad."""

    def learn_round(self, impressions: Floats, clicks: Floats) -> None:
        condition_on_clicks(self.belief, impressions, clicks)

    def _assumed_model(self, opening: EpisodeStart) -> AssumedModel:
        priors = opening.priors
        noise_variance = round_noise(priors.mean.mean(axis=1), self.traffic)
        return AssumedModel(priors, priors, self.problem.drift, noise_variance)
