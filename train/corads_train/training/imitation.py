"""A warm start: the policy plays, and learns to choose what a teacher would have chosen."""

import numpy as np
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.callbacks import BaseCallback

from corads_agents import Agent
from corads_train.training.normalised_env import NormalisedEnv

LEARNING_RATE = 6e-3


class Imitation(PPO):
    """PPO's rollouts and critic, with cross-entropy in place of its policy loss.

    The rollouts are the pupil's own, as in DAgger, so it also learns to recover from its mistakes.
    """

    def train(self) -> None:
        policy = self.policy
        policy.set_training_mode(True)
        self._update_learning_rate(policy.optimizer)
        for _ in range(self.n_epochs):
            for batch in self.rollout_buffer.get(self.batch_size):
                ads = batch.actions.long().squeeze(dim=1)
                values, log_chance, _ = policy.evaluate_actions(batch.observations, ads)
                value_loss = torch.nn.functional.mse_loss(values.flatten(), batch.returns)
                policy.optimizer.zero_grad()
                torch.autograd.backward(self.vf_coef * value_loss - log_chance.mean())
                torch.nn.utils.clip_grad_norm_(policy.parameters(), self.max_grad_norm)
                policy.optimizer.step()
        self.logger.record("train/imitation_loss", -log_chance.mean().item())
        self.logger.record("train/value_loss", value_loss.item())


class TeacherLabels(BaseCallback):
    """Follows a round with `teacher`, and puts its choices in the place of the pupil's."""

    model: Imitation

    def __init__(self, teacher: Agent, env: NormalisedEnv) -> None:
        super().__init__()
        self._teacher, self._env = teacher, env

    def _on_rollout_start(self) -> None:
        self._teacher.reset(self._env.info)
        self._choices = [self._teacher.act()]

    def _on_step(self) -> bool:
        if len(self._choices) < self.model.n_steps:
            self._teacher.observe(self._env.info)
            self._choices.append(self._teacher.act())
        return True

    def _on_rollout_end(self) -> None:
        actions = self.model.rollout_buffer.actions
        actions[:] = np.reshape(self._choices, actions.shape)
