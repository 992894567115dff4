"""A policy from a training run."""

from dataclasses import dataclass, field

import numpy as np
from scipy.special import softmax

from corads_agents.base.episode_start import EpisodeStart
from corads_agents.base.options import option
from corads_agents.base.policy import UnsupportedProblemError
from corads_agents.base.propensities import tie_chances
from corads_agents.bayesian.belief_agent import pending_option
from corads_agents.bayesian.model_averaging_agent import ModelAveragingAgent
from corads_agents.networks.layers import mlp, shared_scores, unit_free_belief
from corads_agents.networks.memories import MEMORIES
from corads_agents.networks.saved_policy import RECURRENT, SavedPolicy
from corads_gym import checks
from corads_gym.arrays import Bools, Floats, Ints
from corads_gym.model.budget_features import budget_features
from corads_gym.model.doubt_features import doubt_features
from corads_gym.model.features import ad_features


@dataclass(eq=False, kw_only=True)
class Trained(ModelAveragingAgent):
    """A network that `corads train` saved."""

    policy: SavedPolicy = field(repr=False)
    deterministic: bool | None = option(
        None, checks.boolean, "true takes the top ad and false samples one; by default as validated"
    )

    # A run plays on the belief that it was trained on.
    count_pending: bool = pending_option(False)

    def __post_init__(self) -> None:
        network, problem = self.policy.network, self.problem
        if (problem.num_pages and network != "shared") or (problem.slots and network in RECURRENT):
            raise UnsupportedProblemError(
                f"The {network} network cannot play {'slates' if problem.slots else 'pages'}. "
                "Train with --network shared."
            )
        if self.policy.num_ads not in (None, problem.num_ads):
            raise UnsupportedProblemError(
                f"This policy was trained on {self.policy.num_ads} ads, and the problem has "
                f"{problem.num_ads}. Train one on {problem.num_ads} ads, or train with "
                "--network shared, which plays any number."
            )
        super().__post_init__()

    @property
    def averages_models(self) -> bool:
        return self.policy.observation == "doubts"

    def start(self, opening: EpisodeStart) -> None:
        super().start(opening)
        self._memory = None
        if (kind := MEMORIES.get(self.policy.network)) is not None:
            time_left = self._share(self.steps_left)
            self._memory = kind(self.policy.weights, self.belief, opening.history, time_left)

    def learn(self, ads: Ints, payoffs: Floats, weight: float) -> None:
        super().learn(ads, payoffs, weight)
        if self._memory is not None:
            self._memory.report(ads, payoffs)

    def advance(self) -> None:
        super().advance()
        if self._memory is not None:
            self._memory.end_step(self._share(max(self.steps_left - 1, 1)))

    def evaluate(self, available: Bools) -> Floats:
        scores = self._network_scores(available)
        if self._is_deterministic:
            return scores
        # The largest of the logits plus Gumbel noise is a draw from their softmax.
        return scores + self.rng.gumbel(size=scores.shape)

    def propensities(self, available: Bools) -> Floats:
        scores = np.asarray(self._network_scores(available), np.float64)
        if self._is_deterministic:
            return tie_chances(scores, available)
        return np.asarray(softmax(np.where(available, scores, -np.inf), axis=1))

    @property
    def _is_deterministic(self) -> bool:
        return self.policy.deterministic if self.deterministic is None else self.deterministic

    def _network_scores(self, available: Bools) -> Floats:
        belief, weights = self.belief, self.policy.weights
        if self.averages_models:
            features = doubt_features(self.model_average, belief, self.steps_left, available)
            return shared_scores(weights, features)
        if self.policy.observation == "budgets":
            features = budget_features(belief, self.problem, self._budgeted_step(available))
            return np.tile(shared_scores(weights, features), self.problem.num_pages or 1)
        if self.policy.network == "shared":
            return shared_scores(weights, ad_features(belief, self.steps_left, available))
        if self._memory is not None:
            return mlp(weights, self._memory.output)
        return mlp(weights, unit_free_belief(belief, self._share(self.steps_left)))

    def _share(self, steps_left: int) -> float:
        return min(steps_left / self.problem.horizon, 1.0)
