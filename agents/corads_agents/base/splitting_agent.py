"""Agents that split each round's traffic, on one episode or on a batch."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from corads_agents.base.base_agent import BaseAgent
from corads_agents.base.policy import UnsupportedProblemError
from corads_gym import checks
from corads_gym.arrays import Floats, Info
from corads_gym.envs.traffic.episodes import checked_shares
from corads_gym.errors import InputError


@dataclass(eq=False)
class SplittingAgent(BaseAgent):
    """Splits the traffic in proportion to the weights (B, N) that `evaluate` returns.

    Attributes:
        impressions: Each ad's reported total so far, shape (B, N), and `clicks` likewise.
        traffic: The impressions in a round, shape (B,).
    """

    impressions: Floats = field(init=False, repr=False)
    clicks: Floats = field(init=False, repr=False)

    def __post_init__(self) -> None:
        if self.problem.traffic is None:
            raise UnsupportedProblemError(
                "It splits traffic, and this problem shows one ad at a time. Use a scenario with "
                "traffic, such as clicks."
            )
        super().__post_init__()

    def learn_round(self, impressions: Floats, clicks: Floats) -> None:
        """Take in a report, (B, N) each. The totals already hold it."""

    def act(self, observation: Any = None) -> Floats:
        """The shares, which sum to 1: shape (N,), or (B, N) for a batch."""
        self._require_start()
        weights = self.evaluate(np.ones(self.clicks.shape, dtype=np.bool_))
        self._shares: Floats | None = checked_shares(weights, *self.clicks.shape)
        return self._for_caller(self._shares).copy()

    def update(self, impressions: Any, clicks: Any) -> None:
        """End a round in which each ad had so many impressions and clicks, with no environment."""
        self._require_start()
        shown = checks.finite_array("impressions", impressions)
        clicked = checks.finite_array("clicks", clicks)
        has_right_size = shown.size == clicked.size == self.clicks.size
        if not has_right_size or ((clicked < 0) | (clicked > shown)).any():
            raise InputError(
                f"impressions and clicks must each hold a count for each of {self.problem.num_ads} "
                "ads, with no more clicks than impressions."
            )
        shown, clicked = shown.reshape(self.clicks.shape), clicked.reshape(self.clicks.shape)
        self.impressions, self.clicks = self.impressions + shown, self.clicks + clicked
        self.learn_round(shown, clicked)
        self._end_step()

    def _clear_episode_state(self, info: Info) -> None:
        shape, traffic = (self._num_episodes, self.problem.num_ads), info.get("traffic")
        self.impressions, self.clicks = np.zeros(shape), np.zeros(shape)
        self.traffic: Floats = np.full(
            self._num_episodes, self.problem.traffic if traffic is None else traffic, float
        )
        self._shares = None

    def _learn_from_info(self, info: Info) -> None:
        if "impressions" not in info or "clicks" not in info:
            raise InputError(
                "info must hold impressions and clicks. Pass the last value of env.step()."
            )
        self.update(info["impressions"], info["clicks"])
