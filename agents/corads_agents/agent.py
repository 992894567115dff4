"""The agent: one interface for every policy, on one episode or on a batch."""

import math
from abc import ABC, abstractmethod
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from corads_agents.choice import checked_mask, choose, choose_slate
from corads_agents.opening import Opening, read_opening
from corads_agents.options import check_options
from corads_gym.arrays import Bools, Floats, Info, Ints
from corads_gym.checks import MAX_PAYOFF
from corads_gym.envs.observations import Seen, read_observation
from corads_gym.errors import InputError
from corads_gym.model.belief import NO_AD, checked_ads, checked_payoffs
from corads_gym.model.page_cells import on_page, open_cells
from corads_gym.model.prior import PriorBatch
from corads_gym.model.problem import Problem
from corads_gym.seeding import Stream, derive_seed


class UnservedError(InputError):
    """An agent cannot play this problem. Default comparisons leave it out, and say why."""


@dataclass(eq=False)
class Agent(ABC):
    """Shows the available ad with the largest score, or the top K in a slate; `seed` breaks ties.

    A policy fills in `evaluate`, and `start`, `learn` and `advance` if it has a memory. Those four
    always work on a batch of B episodes, and see each ad on each page as an ad of its own, masked
    while its page is closed. The other methods take and give what the environment does.

    Attributes:
        steps_left: The steps to go, counting the one being chosen. It stops falling at 1.
        steps_taken: The steps that are over.
    """

    problem: Problem
    _: KW_ONLY
    seed: int | None = None

    observation: ClassVar[str] = "payoff"
    """The observation that comparisons give this agent: the cheapest, as it learns from `info`."""

    def __post_init__(self) -> None:
        check_options(self)
        self.rng = np.random.default_rng(derive_seed(self.seed, Stream.AGENT))
        self.check_effort(self.problem.batch_size)
        self._count = 0
        if (prior := self.problem.prior) is not None:
            priors = prior.repeat(self.problem.batch_size)
            self._open(Opening(priors, self.problem.horizon, self.problem.num_envs is not None))

    def _open(self, opening: Opening) -> None:
        self._count, self._is_batch = len(opening.priors.mean), opening.is_batch
        self._everything = np.ones((self._count, self.problem.num_ads), dtype=np.bool_)
        self._page = np.zeros(self._count, dtype=np.int64) if self.problem.num_pages else None
        self._available = self._cells(None)
        self._scores: Floats | None = None
        self._chosen: Ints | None = None
        self.steps_left, self.steps_taken = opening.horizon, opening.steps_taken
        self.start(opening)

    @abstractmethod
    def evaluate(self, available: Bools) -> Floats:
        """A new array of every ad's score, shape (B, N) like `available`."""

    def start(self, opening: Opening) -> None:  # noqa: B027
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

    def reset(self, info: Info) -> None:
        """Start from the prior, noise and horizon in the `info` of `env.reset()`."""
        self._open(read_opening(info, self.problem.num_cells))
        self._look_ahead(info.get("action_mask"), info.get("page"))

    def act(self, observation: Any = None, mask: ArrayLike | None = None) -> Any:
        """The ad to show: an int, or an array for a slate or a batch.

        `mask` is true for the ads that are available; it defaults to the environment's last word.
        The observation is not needed, as the agent has learnt all that it holds.
        """
        self._require_start()
        available = self._available if mask is None else self._cells(mask)
        if self._scores is None or self._chosen is not None or mask is not None:
            self._scores, self._scored = self._evaluate(available), available
        if self.problem.slots:
            slates = choose_slate(self._scores, available, len(self.problem.slots), self.rng)
            self._chosen = slates
            return slates if self._is_batch else slates[0]
        self._chosen = ads = choose(self._scores, available, self.rng.random(self._count))
        if self._page is not None:
            ads = ads % self.problem.num_ads
        return ads if self._is_batch else ads.item()

    def scores(self) -> Floats:
        """The numbers whose largest `act` has just chosen, or will choose next; -inf if masked."""
        self._require_start()
        if self._scores is None:
            self._scores, self._scored = self._evaluate(self._available), self._available
        masked = np.where(self._scored, self._scores, -np.inf)
        scores = on_page(masked, self._page, self.problem.num_ads)
        return scores if self._is_batch else scores[0]

    def observe(self, info: Info) -> None:
        """Learn from the `info` of `env.step()`. One that comes from an autoreset resets."""
        if "horizon" in info:
            self.reset(info)
            return
        if "ad" not in info or "payoff" not in info:
            raise InputError("info must hold ad and payoff. Pass the last value of env.step().")
        self._take(info["ad"], info["payoff"], lowest=NO_AD)
        self._look_ahead(info.get("action_mask"), info.get("page"))

    def update(self, ad: ArrayLike, payoff: ArrayLike) -> None:
        """Learn that `ad` paid `payoff`, with no environment."""
        self._take(ad, payoff, lowest=0)

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = False,
        action_masks: ArrayLike | None = None,
    ) -> tuple[Any, Any]:
        """Stable-Baselines3's interface, on "belief" or "dict" observations.

        The agent follows the episode through the observations, so `state` only passes through.
        `deterministic` changes nothing: chance is part of a policy, and comes from its seed.
        """
        seen = read_observation(observation, self.problem)
        steps_left = np.rint(seen.time_left * self.problem.horizon).astype(np.int64)
        shape = (len(steps_left), self.problem.num_ads)
        mask = np.ones(shape, dtype=np.bool_) if seen.available is None else seen.available
        if action_masks is not None:
            mask = checked_mask(action_masks, shape, len(self.problem.weights))

        ads = np.empty((len(steps_left), len(self.problem.weights)), dtype=np.int64)
        for steps in np.unique(steps_left).tolist():
            rows = steps_left == steps
            if not rows.all() or np.any(episode_start) or not self._follow(seen, steps):
                belief = PriorBatch(*(part[rows] for part in seen.belief))
                taken = max(self.problem.horizon - steps, 0)
                self._open(Opening(belief, max(steps, 1), seen.is_batch, steps_taken=taken))
            self._look_ahead(None, None if seen.page is None else seen.page[rows])
            ads[rows] = np.reshape(self.act(mask=mask[rows]), (rows.sum(), -1))
        actions = ads if self.problem.slots else ads[:, 0]
        return np.asarray(actions if seen.is_batch else actions[0]), state

    def _evaluate(self, available: Bools) -> Floats:
        scores = np.asarray(self.evaluate(available), dtype=np.float64)
        if scores.shape != available.shape:
            raise InputError(
                f"evaluate() must return a score for each episode and ad, shape {available.shape}; "
                f"got shape {scores.shape}."
            )
        return scores

    def _follow(self, seen: Seen, steps_left: int) -> bool:
        """Catch up with an observation of this step or the next. False if it is of neither."""
        running = self._count == len(seen.time_left) and steps_left < self.problem.horizon
        if not running or self.steps_left - steps_left not in (0, 1):
            return False
        if steps_left < self.steps_left:
            self._step(seen.last_cells, seen.last_payoffs)
        return True

    def _take(self, ads: Any, payoffs: Any, lowest: int) -> None:
        """Check a step's report, and learn from it."""
        self._require_start()
        count, problem = self._count, self.problem
        several = problem.slots or problem.delay
        if (
            not (several or self._is_batch or problem.num_pages)
            and type(ads) is int
            and isinstance(payoffs, float)
            and lowest <= ads < problem.num_ads
            and math.fabs(payoffs) <= MAX_PAYOFF
        ):
            # Live use: the checks on arrays would cost more than the update.
            self.learn(np.array([ads]), np.array([payoffs]), 1.0)
            self._end_step()
            return
        slots = len(problem.weights)
        size = np.size(ads) // (count * slots) * count * slots if problem.delay else count * slots
        cells = checked_ads("ad", ads, size, problem.num_ads, lowest).reshape(count, -1)
        if self._page is not None:
            cells = np.where(cells == NO_AD, NO_AD, cells + self._page[:, None] * problem.num_ads)
        self._step(cells, checked_payoffs(payoffs, size).reshape(count, -1))

    def _step(self, cells: Ints, payoffs: Floats) -> None:
        """Learn from reports (B, R), which run through the slots in turn."""
        weights = self.problem.weights
        for report in range(cells.shape[1]):
            weight = weights[report % len(weights)]
            self.learn(cells[:, report].copy(), payoffs[:, report] / weight, weight**2)
        self._end_step()

    def _end_step(self) -> None:
        self.advance()
        self.steps_left = max(self.steps_left - 1, 1)
        self.steps_taken += 1
        self._scores = self._chosen = None

    def _look_ahead(self, mask: ArrayLike | None, page: ArrayLike | None) -> None:
        if page is not None and self.problem.num_pages:
            self._page = checked_ads("page", page, self._count, self.problem.num_pages)
        self._available = self._cells(mask)

    def _cells(self, mask: ArrayLike | None) -> Bools:
        """The cells that can be shown, given a mask of the ads."""
        available = self._everything
        if mask is not None:
            available = checked_mask(mask, available.shape, len(self.problem.weights))
        return open_cells(available, self._page, self.problem.num_cells)

    def _require_start(self) -> None:
        if not self._count:
            raise InputError(
                "The agent has no prior yet. Call agent.reset(info) with the info of env.reset(), "
                "or give its Problem a prior."
            )
