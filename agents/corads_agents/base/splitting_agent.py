"""Agents that split each round's traffic, on one episode or on a batch."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from corads_agents.base.episode_start import EpisodeStart, read_episode_start
from corads_agents.base.policy import Policy, UnsupportedProblemError
from corads_gym import checks
from corads_gym.arrays import Floats, Info
from corads_gym.envs.traffic.episodes import checked_shares
from corads_gym.errors import InputError


@dataclass(eq=False)
class SplittingAgent(Policy):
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
        self._is_batch: bool | None = None
        if (prior := self.problem.prior) is not None:
            priors = prior.repeat(self.problem.batch_size)
            self._open(
                EpisodeStart(priors, self.problem.horizon, self.problem.num_envs is not None), None
            )

    def learn_round(self, impressions: Floats, clicks: Floats) -> None:
        """Take in a report, (B, N) each. The totals already hold it."""

    def reset(self, info: Info) -> None:
        """Start from the `info` of `env.reset()`."""
        self._open(read_episode_start(info, self.problem), info.get("traffic"))

    def act(self, observation: Any = None) -> Floats:
        """The shares, which sum to 1: shape (N,), or (B, N) for a batch."""
        self._require_start()
        weights = self.evaluate(np.ones(self.clicks.shape, dtype=np.bool_))
        self._shares: Floats | None = checked_shares(weights, *self.clicks.shape)
        return self._shares.copy() if self._is_batch else self._shares[0].copy()

    def observe(self, info: Info) -> None:
        """Learn from the `info` of `env.step()`. One that comes from an autoreset resets."""
        if "horizon" in info:
            self.reset(info)
        elif "impressions" in info and "clicks" in info:
            self.update(info["impressions"], info["clicks"])
        else:
            raise InputError(
                "info must hold impressions and clicks. Pass the last value of env.step()."
            )

    def update(self, impressions: Any, clicks: Any) -> None:
        """End a round in which each ad had so many impressions and clicks, with no environment."""
        self._require_start()
        shown, clicked = (
            checks.finite_array("impressions", impressions),
            checks.finite_array("clicks", clicks),
        )
        if (
            not shown.size == clicked.size == self.clicks.size
            or ((clicked < 0) | (clicked > shown)).any()
        ):
            raise InputError(
                f"impressions and clicks must each hold a count for each of {self.problem.num_ads} "
                "ads, with no more clicks than impressions."
            )
        shown, clicked = shown.reshape(self.clicks.shape), clicked.reshape(self.clicks.shape)
        self.impressions, self.clicks = self.impressions + shown, self.clicks + clicked
        self.learn_round(shown, clicked)
        self.advance()
        self.steps_left, self.steps_taken = max(self.steps_left - 1, 1), self.steps_taken + 1

    def _open(self, opening: EpisodeStart, traffic: Any) -> None:
        shape = opening.priors.mean.shape
        self._is_batch, self._shares = opening.is_batch, None
        self.impressions, self.clicks = np.zeros(shape), np.zeros(shape)
        self.traffic: Floats = np.full(
            shape[0], self.problem.traffic if traffic is None else traffic, float
        )
        self.steps_left, self.steps_taken = opening.horizon, 0
        self.start(opening)

    def _require_start(self) -> None:
        if self._is_batch is None:
            raise InputError("The agent has no prior yet. Call agent.reset(info) first.")
