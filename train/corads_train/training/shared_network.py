"""Permutation-equivariant Stable-Baselines3 policies, on the observations of `WIDTHS`.

No weight depends on the number of ads, so one policy trains and plays on any number.
"""

from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from stable_baselines3.common.distributions import DiagGaussianDistribution
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.type_aliases import Schedule
from stable_baselines3.dqn.policies import DQNPolicy, QNetwork
from torch import Tensor, nn

from corads_agents.networks.layers import SCORE_GAIN
from corads_gym.errors import InputError
from corads_gym.model.feature_sets import WIDTHS
from corads_gym.model.features import FEATURE_NAMES
from corads_train.training.slates import SlateDistribution

_AVAILABLE, _TIME_LEFT = FEATURE_NAMES.index("available"), FEATURE_NAMES.index("time_left")
# Finite, so that an absent ad's share of the entropy is 0 and not NaN.
ABSENT_SCORE = -1e8


class AdScorer(nn.Module):
    """`corads_agents.networks.shared_scores`, in torch."""

    def __init__(self, width: int, inputs: int) -> None:
        super().__init__()
        self.embed = nn.Linear(inputs, width, bias=False)
        self.own = nn.Linear(width, width, bias=False)
        self.field = nn.Linear(width, width)
        self.score = nn.Linear(width, 1, bias=False)
        # The first policy is close to uniform.
        self.score.weight.data *= 0.05

    def forward(self, features: Tensor) -> Tensor:
        embedded = self.embed(features).relu_()
        hidden = self.own(embedded).add_(self.field(embedded.amax(dim=1))[:, None]).relu_()
        scores: Tensor = SCORE_GAIN * self.score(hidden)[..., 0]
        return scores.masked_fill(features[..., _AVAILABLE] == 0, ABSENT_SCORE)


class Critic(nn.Module):
    """The value of a belief, shape (B, 1), whatever the ads' order."""

    def __init__(self, width: int, inputs: int) -> None:
        super().__init__()
        self.embed = nn.Linear(inputs, width, bias=False)
        wide = 2 * width
        self.head = nn.Sequential(
            nn.Linear(wide, wide), nn.ReLU(), nn.Linear(wide, wide), nn.ReLU(), nn.Linear(wide, 2)
        )

    def forward(self, features: Tensor) -> Tensor:
        embedded = self.embed(features).relu_()
        pooled = torch.cat([embedded.amax(dim=1), embedded.sum(dim=1).log1p()], dim=1)
        parts: Tensor = self.head(pooled)
        # Part of the return accrues at every step, which a network of log-time fits badly.
        steps_left = features[..., _TIME_LEFT].amax(dim=1, keepdim=True).sinh()
        return parts[:, :1] + parts[:, 1:] * steps_left


class _ScorerAndCritic(nn.Module):
    """Each ad's last `privileged` inputs are for the critic alone."""

    def __init__(self, width: int, inputs: int, privileged: int = 0) -> None:
        super().__init__()
        self.scorer, self.critic = AdScorer(width, inputs), Critic(width, inputs + privileged)
        self._inputs, self._all = inputs, inputs + privileged

    def forward(self, flat: Tensor) -> tuple[Tensor, Tensor]:
        return self.forward_actor(flat), self.forward_critic(flat)

    def forward_actor(self, flat: Tensor) -> Tensor:
        scores: Tensor = self.scorer(flat.reshape(len(flat), -1, self._all)[..., : self._inputs])
        return scores

    def forward_critic(self, flat: Tensor) -> Tensor:
        value: Tensor = self.critic(flat.reshape(len(flat), -1, self._all))
        return value


class _ActionValues(_ScorerAndCritic):
    """The belief's value, less how far each ad's score is behind the best."""

    def forward(self, flat: Tensor) -> Tensor:  # type: ignore[override]
        scores, value = super().forward(flat)
        return value + scores - scores.amax(dim=1, keepdim=True)


class SharedPolicy(ActorCriticPolicy):
    """For PPO and A2C, on `observation="features"`. It never picks an ad that is not available.

    `policy_kwargs={"width": 32}` sets the size of its layers. A slate never repeats an ad. For a
    split, the actions are the scores plus Gaussian noise.
    """

    def __init__(
        self, *arguments: Any, width: int = 32, _secrets: int = 0, **keywords: Any
    ) -> None:
        self.width, self._secrets = width, _secrets
        super().__init__(*arguments, **keywords)

    def _build(self, lr_schedule: Schedule) -> None:
        inputs = _features_per_ad(self.observation_space, self.action_space, self._secrets)
        self.mlp_extractor = _ScorerAndCritic(self.width, inputs, self._secrets)  # type: ignore[assignment]
        self.action_net = self.value_net = nn.Identity()  # type: ignore[assignment]
        if isinstance(self.action_space, spaces.MultiDiscrete):
            self.action_dist = SlateDistribution(len(self.action_space.nvec))
        if isinstance(self.action_space, spaces.Box):
            self.action_dist = DiagGaussianDistribution(0)
            self.log_std = nn.Parameter(torch.zeros(1))
        keywords = {"lr": lr_schedule(1), **self.optimizer_kwargs}
        self.optimizer = self.optimizer_class(self.parameters(), **keywords)

    def _get_constructor_parameters(self) -> dict[str, Any]:
        return super()._get_constructor_parameters() | {"width": self.width}


class SharedQPolicy(DQNPolicy):
    """The same network for DQN."""

    def __init__(self, *arguments: Any, width: int = 32, **keywords: Any) -> None:
        self.width = width
        super().__init__(*arguments, **keywords)

    def make_q_net(self) -> QNetwork:
        inputs = _features_per_ad(self.observation_space, self.action_space)
        network = super().make_q_net()
        network.q_net = nn.Sequential(_ActionValues(self.width, inputs))
        return network


def _features_per_ad(
    observations: spaces.Space[Any], actions: spaces.Space[Any], privileged: int = 0
) -> int:
    num_ads = np.max(getattr(actions, "nvec", getattr(actions, "n", actions.shape or 0)))
    for width in WIDTHS.values():
        if observations.shape == (num_ads * (width + privileged),):
            return width
    raise InputError(
        f"The shared network needs {len(FEATURE_NAMES)} features for each ad. "
        'Make the environment with observation="features", or with "doubts" or "budgets".'
    )
