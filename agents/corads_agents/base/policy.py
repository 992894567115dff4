"""What the author of a policy fills in. An agent turns its scores into choices or splits."""

from abc import ABC, abstractmethod
from dataclasses import KW_ONLY, dataclass
from typing import ClassVar

import numpy as np

from corads_agents.base.episode_start import EpisodeStart
from corads_agents.base.options import check_options
from corads_gym.arrays import Bools, Floats, Ints
from corads_gym.errors import InputError
from corads_gym.model.problem import Problem
from corads_gym.seeding import Stream, derive_seed


class UnsupportedProblemError(InputError):
    """An agent cannot play this problem. Default comparisons leave it out, and say why."""


@dataclass(eq=False)
class Policy(ABC):
    """Write `evaluate`, and `start`, `learn` and `advance` if the policy has a memory.

    Those four work on a batch of B episodes, and see each ad on each page as an arm of its own,
    masked while its page is closed.

    Attributes:
        rng: The policy's own random generator, from `seed`.
        steps_left: The steps to go, counting the one being chosen. It stops falling at 1.
        steps_taken: The steps that are over.
    """

    problem: Problem
    _: KW_ONLY
    seed: int | None = None

    observation: ClassVar[str] = "payoff"
    """The observation that comparisons give this agent: the cheapest, as it learns from `info`."""
    needs_matrix: ClassVar[bool] = False
    """Whether it needs the whole covariance matrix, so that it plays no large problem."""

    def __post_init__(self) -> None:
        check_options(self)
        self.rng = np.random.default_rng(derive_seed(self.seed, Stream.AGENT))
        self.steps_left, self.steps_taken = self.problem.horizon, 0
        self.check_effort(self.problem.batch_size)

    @abstractmethod
    def evaluate(self, available: Bools) -> Floats:
        """A new array of every ad's score, shape (B, N) like `available`."""

    def start(self, opening: EpisodeStart) -> None:  # noqa: B027
        """Forget the past episodes."""

    def learn(self, ads: Ints, payoffs: Floats, weight: float) -> None:  # noqa: B027
        """Take in one payoff for each episode, but for those whose ad is `NO_AD`.

        Their noise is σ₀² / `weight`. A slot's rank bias has already been divided out.
        """

    def advance(self) -> None:  # noqa: B027
        """Let one step pass, after all its payoffs have been learnt."""

    def check_effort(self, episodes: int) -> None:  # noqa: B027
        """Raise `InputError` if so many episodes would take hours."""

    def diagnostics(self) -> dict[str, Floats]:
        """Figures about the episodes so far, each of shape (B,), for comparisons to report."""
        return {}

    @property
    def assumes_noise(self) -> bool:
        """Whether the choices rest on the announced σ₀², so that a back-test should tune it."""
        return False
