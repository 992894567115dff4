"""What all agents do alike: they reset, play one episode or a batch, and count their steps."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from corads_agents.base.episode_start import EpisodeStart, read_episode_start
from corads_agents.base.policy import Policy
from corads_gym.arrays import Info
from corads_gym.errors import InputError


@dataclass(eq=False)
class BaseAgent(Policy):
    """Takes a policy through its episodes. A subclass says what an action and a report are.

    The hooks always see a batch, of which a single episode is the only row.
    Where the problem has a prior, the episodes start at once, so that no `reset` is needed.
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        self._num_episodes, problem = 0, self.problem
        if problem.prior is not None:
            priors = problem.prior.repeat(problem.batch_size)
            is_batch = problem.num_envs is not None
            self._start_episodes(EpisodeStart(priors, problem.horizon, is_batch), {})

    def reset(self, info: Info) -> None:
        """Start from the prior, noise and horizon in the `info` of `env.reset()`."""
        self._start_episodes(read_episode_start(info, self.problem), info)

    def observe(self, info: Info) -> None:
        """Learn from the `info` of `env.step()`. One that comes from an autoreset resets."""
        if "horizon" in info:
            self.reset(info)
        else:
            self._learn_from_info(info)

    @abstractmethod
    def _clear_episode_state(self, info: Info) -> None:
        """Set up what the subclass keeps for each episode. `info` is the reset's, or empty."""

    @abstractmethod
    def _learn_from_info(self, info: Info) -> None:
        """Learn from the report in a step's `info`, and end that step."""

    def _start_episodes(self, opening: EpisodeStart, info: Info) -> None:
        self._num_episodes, self._is_batch = len(opening.priors.mean), opening.is_batch
        self.steps_left, self.steps_taken = opening.horizon, opening.steps_taken
        self._clear_episode_state(info)
        self.start(opening)

    def _end_step(self) -> None:
        self.advance()
        self.steps_left = max(self.steps_left - 1, 1)
        self.steps_taken += 1

    def _for_caller(self, rows: NDArray[Any]) -> NDArray[Any]:
        """All the `rows` of a batch, or the one row of a single episode."""
        return rows if self._is_batch else rows[0]

    def _require_start(self) -> None:
        if not self._num_episodes:
            raise InputError(
                "The agent has no prior yet. Call agent.reset(info) with the info of env.reset(), "
                "or give its Problem a prior."
            )
