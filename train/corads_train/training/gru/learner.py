"""The GRU and its optimiser, carried from round to round."""

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import mse_loss

from corads_agents.networks.layers import Singles, Weights
from corads_agents.networks.saved_policy import SavedPolicy
from corads_train.training import imitation
from corads_train.training.gru.losses import advantages, clipped_surrogate, log_chances, softened
from corads_train.training.gru.network import GruNetwork
from corads_train.training.gru.rollout import Rollout, play_round
from corads_train.training.normalised_env import NormalisedEnv
from corads_train.training.recipes.recipe import Recipe
from corads_train.training.reference_agents import build_reference_agent
from corads_train.training.schedule import Round
from corads_train.training.weights import restore_state, training_state

_LARGEST_GRADIENT = 1.0


class GruLearner:
    """Learns from whole episodes, so that gradients reach back to the first payoff.

    In both phases the memory must also give the belief. That tells it at every step what to keep,
    which choices and rewards alone tell only faintly.
    """

    def __init__(self, recipe: Recipe, first: Round) -> None:
        self._settings, self._num_ads = recipe.settings, recipe.scenario.num_ads
        torch.manual_seed(first.seed)
        self.network = GruNetwork(self._num_ads, self._settings.width)
        self._optimizer = torch.optim.Adam(self.network.parameters(), betas=(0.9, 0.99))
        self._losses: dict[str, Tensor] = {}

    def learn(self, round_: Round) -> float:
        """Play a round and learn from it. Returns the seconds spent in the environment."""
        settings, rng = self._settings, np.random.default_rng(round_.seed)
        env = NormalisedEnv(round_.scenario, round_.episodes, "gru", settings.reward)
        env.seed(round_.seed)
        rate, teacher = settings.learning_rate, None
        if round_.imitates:
            rate = imitation.LEARNING_RATE
            teacher = build_reference_agent(settings.teacher, env._batch, round_.seed)
        elif not round_.progress:
            self.network.sharpen(settings.sharpening)
        self._optimizer.param_groups[0]["lr"] = rate * (1 - round_.progress)
        self._update(play_round(self.network.acting_weights(), env, teacher, rng), round_, rng)
        return env.seconds

    def losses(self) -> dict[str, float]:
        """Those of the last update."""
        return {f"train/{name}_loss": loss.item() for name, loss in self._losses.items()}

    def saved_policy(self) -> SavedPolicy:
        # With no teacher, it relies on chance to try all the ads, as the LSTM does.
        deterministic = bool(self._settings.imitation_steps)
        return SavedPolicy("gru", self._num_ads, deterministic, self.network.acting_weights())

    def state(self) -> dict[str, Singles]:
        return training_state(self.network, self._optimizer)

    def restore(self, state: Weights) -> None:
        restore_state(self.network, self._optimizer, state)

    def _update(self, rollout: Rollout, round_: Round, rng: np.random.Generator) -> None:
        settings = self._settings
        with torch.no_grad():
            values = self.network.value(rollout.beliefs, rollout.inputs)
        advantage = advantages(rollout.rewards, values, settings.gae_lambda)
        returns = values + advantage
        advantage = (advantage - advantage.mean()) / (advantage.std(correction=0) + 1e-8)
        if round_.imitates:
            chances = softened(rollout.taught, rollout.available, settings.softening)
            rollout = rollout._replace(taught=chances)

        batches = min(max(round(round_.steps / settings.batch_size), 1), round_.episodes)
        for _ in range(settings.n_epochs):
            for episodes in np.array_split(rng.permutation(round_.episodes), batches):
                batch = Rollout(*(part[:, episodes] for part in rollout))
                self._losses = self._terms(
                    batch, advantage[:, episodes], returns[:, episodes], round_
                )
                self._optimizer.zero_grad()
                torch.autograd.backward(list(self._losses.values()))
                torch.nn.utils.clip_grad_norm_(self.network.parameters(), _LARGEST_GRADIENT)
                self._optimizer.step()

    def _terms(
        self, batch: Rollout, advantage: Tensor, returns: Tensor, round_: Round
    ) -> dict[str, Tensor]:
        settings = self._settings
        scores, guess = self.network(batch.inputs)
        now = log_chances(scores, batch.available)
        terms = {
            "belief": settings.belief_weight * mse_loss(guess, batch.beliefs),
            "value": mse_loss(self.network.value(batch.beliefs, batch.inputs), returns),
        }
        if round_.imitates:
            return terms | {"imitation": -(batch.taught * now).sum(dim=-1).mean()}
        change = now - log_chances(batch.scores, batch.available)
        log_ratio = change.gather(-1, batch.ads[..., None])[..., 0]
        entropy = -(now.exp() * now).sum(dim=-1).mean()
        return terms | {
            "policy_gradient": clipped_surrogate(log_ratio, advantage, settings.clip_range),
            "entropy": -settings.ent_coef * (1 - round_.progress) * entropy,
        }
