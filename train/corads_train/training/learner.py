"""One policy and its optimiser, carried from round to round."""

import sys

import numpy as np
import torch
from stable_baselines3 import DQN
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.on_policy_algorithm import OnPolicyAlgorithm
from stable_baselines3.common.utils import ConstantSchedule

from corads_agents.networks.layers import Singles, Weights
from corads_agents.networks.saved_policy import SavedPolicy
from corads_train.training import imitation
from corads_train.training.models import acting_weights, build_model
from corads_train.training.normalised_env import NormalisedEnv
from corads_train.training.recipes.recipe import Recipe
from corads_train.training.reference_agents import build_reference_agent
from corads_train.training.schedule import Round
from corads_train.training.weights import restore_state, training_state


class Learner:
    """Trains with Stable-Baselines3, a round at a time.

    Attributes:
        model: The SB3 model of the latest round.
    """

    def __init__(self, recipe: Recipe, first: Round) -> None:
        self._recipe, self._settings = recipe, recipe.settings
        torch.manual_seed(first.seed)
        self._build(first)

    def learn(self, round_: Round) -> float:
        """Play a round and learn from it. Returns the seconds spent in the environment."""
        if _shape(round_) != self._shape:
            policy = self.model.policy
            self._build(round_)
            self.model.policy = policy
        model, settings, before = self.model, self._settings, self._env.seconds
        model.set_random_seed(round_.seed)
        left = 1 - round_.progress
        rate, teaching = settings.learning_rate, None
        if round_.imitates:
            teacher = build_reference_agent(settings.teacher, self._env._batch, round_.seed)
            rate, teaching = imitation.LEARNING_RATE, imitation.TeacherLabels(teacher, self._env)
        elif settings.sharpening != 1 and not round_.progress:
            # A policy that explores by its own chance learns to be too greedy once that is gone.
            last = model.policy.get_parameter("mlp_extractor.scorer.score.weight")
            last.data *= settings.sharpening
        model.lr_schedule = ConstantSchedule(rate * left)
        if isinstance(model, OnPolicyAlgorithm):
            model.ent_coef = settings.ent_coef * left
        if isinstance(model, DQN):
            fallen = round_.progress / max(settings.exploration_fraction, 1e-9)
            model.exploration_rate = np.interp(fallen, (0, 1), (1, settings.exploration_final_eps))
            model.exploration_schedule = ConstantSchedule(model.exploration_rate)
        # A log would clear the losses before `losses` reads them.
        model.learn(round_.steps, teaching, log_interval=sys.maxsize)
        return self._env.seconds - before

    def losses(self) -> dict[str, float]:
        """What SB3 recorded about its last update."""
        recorded = self.model.logger.name_to_value
        return {name: float(recorded[name]) for name in recorded if name.startswith("train/")}

    def saved_policy(self) -> SavedPolicy:
        network, shared = self._settings.network, self._settings.network == "shared"
        # Where ads look alike, the stock network and the LSTM rely on chance to try them all.
        deterministic = shared or isinstance(self.model, DQN)
        num_ads = None if shared else self._recipe.scenario.num_ads
        weights = acting_weights(self.model.policy)
        return SavedPolicy(network, num_ads, deterministic, weights, self._settings.observation)

    def state(self) -> dict[str, Singles]:
        return training_state(self.model.policy, self.model.policy.optimizer)

    def restore(self, state: Weights) -> None:
        restore_state(self.model.policy, self.model.policy.optimizer, state)

    def _build(self, round_: Round) -> None:
        settings, scenario = self._settings, round_.scenario
        self._shape = _shape(round_)
        self._env = NormalisedEnv(
            scenario,
            round_.episodes,
            settings.network,
            settings.reward,
            settings.observation,
            settings.critic_sees_truth,
        )
        self.model = build_model(self._recipe.algorithm, settings, self._env, round_)
        # SB3's own logger would leave a folder behind in the temporary directory.
        self.model.set_logger(Logger(None, []))


def _shape(round_: Round) -> tuple[int, ...]:
    return round_.episodes, round_.scenario.num_ads, round_.scenario.horizon, round_.imitates
