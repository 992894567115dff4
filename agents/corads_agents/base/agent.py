"""From a policy's scores to choices, on one episode or on a batch: masks, slates, visitors."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from corads_agents.base.base_agent import BaseAgent
from corads_agents.base.choice import (
    checked_budget_left,
    checked_context,
    checked_mask,
    choose,
    choose_slate,
    strike_off,
)
from corads_agents.base.policy import UnsupportedProblemError
from corads_agents.base.prediction import Cohort, read_cohorts
from corads_agents.base.propensities import (
    checked_chances,
    draw_ads,
    tie_chances,
    with_exploration,
)
from corads_gym.arrays import Bools, Floats, Info, Ints
from corads_gym.checks import MAX_PAYOFF
from corads_gym.errors import InputError
from corads_gym.model.arms import on_page, open_arms
from corads_gym.model.belief import NO_AD, checked_ads, checked_payoffs
from corads_gym.model.budgets import full_budgets, spend
from corads_gym.model.prices import BudgetedStep
from corads_gym.model.prior import PriorBatch

Hook = Callable[[Bools], Floats]


@dataclass(eq=False)
class Agent(BaseAgent):
    """Shows the available ad with the largest score, or the top K in a slate; `seed` breaks ties.

    A subclass fills in the hooks of `Policy`. The methods here take and give what the environment
    does.

    Attributes:
        context: The features of this step's visitors, shape (B, D). It is set only on a problem
            that has features, so that elsewhere a subclass may use the name.
        budget_left: The showings that each ad has left, shape (B, N). Likewise, it is set only on
            a problem that has budgets.
    """

    def __post_init__(self) -> None:
        if self.problem.traffic is not None:
            raise UnsupportedProblemError(
                "It shows one ad at a time, and this problem splits traffic. Use splitter, or "
                "another agent that `corads list` marks as splitting."
            )
        self._scores: Floats | None = None
        self._chosen: Ints | None = None
        super().__post_init__()

    def reset(self, info: Info) -> None:
        super().reset(info)
        self._note_next_step(info)

    def act(
        self,
        observation: Any = None,
        mask: ArrayLike | None = None,
        context: ArrayLike | None = None,
    ) -> Any:
        """The ad to show: an int, or an array for a slate or a batch.

        `mask` is true for the ads that are available, and `context` holds the visitor's features.
        Both default to the environment's last word. The observation is not needed, as the agent
        has learnt all that it holds.
        """
        self._require_start()
        if context is not None:
            self._note_context(context)
        available = self._available if mask is None else self._open_arms(mask)
        if self._scores is None or self._chosen is not None or mask is not None:
            self._scores, self._scored = self._evaluate(available), available
        if self.problem.slots:
            slates = choose_slate(self._scores, available, len(self.problem.slots), self.rng)
            self._chosen = slates
            return self._for_caller(slates)
        self._chosen = ads = choose(self._scores, available, self.rng.random(self._num_episodes))
        if self._page is not None:
            ads = ads % self.problem.num_ads
        return ads if self._is_batch else ads.item()

    def scores(self) -> Floats:
        """The numbers whose largest `act` has just chosen, or will choose next; -inf if masked."""
        self._require_start()
        if self._scores is None:
            self._scores, self._scored = self._evaluate(self._available), self._available
        masked = np.where(self._scored, self._scores, -np.inf)
        return self._for_caller(self._on_page(masked))

    def propensities(self, available: Bools) -> Floats:
        """Each ad's chance of being shown now, shape (B, N). `record` draws its ads from these.

        By default the ads with the top score share it equally, which is right if `evaluate` draws
        nothing at random. A subclass must write this method, or its log has no propensities.
        """
        before = self.rng.bit_generator.state
        scores = np.asarray(self.evaluate(available), np.float64)
        if self.rng.bit_generator.state != before:
            raise InputError(
                "evaluate() draws at random, so its top score is not shown for certain. Work out "
                "each ad's chance in propensities()."
            )
        return tie_chances(scores, available)

    def update(self, ad: ArrayLike, payoff: ArrayLike, context: ArrayLike | None = None) -> None:
        """Learn that `ad` paid `payoff`, with no environment. `context` defaults to `act`'s."""
        if context is not None:
            self._require_start()
            self._note_context(context)
        self._check_and_learn(ad, payoff, lowest=0)
        if self._budget_left is not None:
            spend(self._budget_left, np.reshape(ad, (self._num_episodes, -1)).T.astype(np.int64))
            self._available = self._open_arms(None)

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
        cohorts = read_cohorts(observation, action_masks, self.problem)
        count = sum(len(cohort.rows) for cohort in cohorts)
        ads = np.empty((count, len(self.problem.weights)), dtype=np.int64)
        # An agent follows one batch, so it cannot keep up with episodes at different steps.
        may_follow = len(cohorts) == 1 and not np.any(episode_start)
        for cohort in cohorts:
            if not (may_follow and self._catch_up(cohort)):
                self._start_episodes(cohort.start, {})
                self._note_next_step(cohort.next_step)
            ads[cohort.rows] = np.reshape(self.act(mask=cohort.mask), (len(cohort.rows), -1))
        actions = ads if self.problem.slots else ads[:, 0]
        is_batch = all(cohort.start.is_batch for cohort in cohorts)
        return np.asarray(actions if is_batch else actions[0]), state

    @property
    def _states_propensities(self) -> bool:
        """A user's `evaluate` may draw at random, so the default is not taken on trust."""
        kind = type(self)
        author = next(base for base in kind.__mro__ if "propensities" in vars(base))
        return callable(self.propensities) and (is_ours(kind) or not is_ours(author))

    def _stated_chances(self, available: Bools) -> Floats:
        chances = self._evaluate(available, self.propensities)
        return chances if is_ours(type(self)) else checked_chances(chances, available)

    def _act_by_propensities(self, explore: float) -> tuple[Ints, Floats]:
        """`act`, by drawing from `propensities` and an even share. Both results are (B, slots).

        A slate is filled slot by slot, so a chance is that given the ads in the earlier slots.
        """
        self._require_start()
        count, slots = self._num_episodes, len(self.problem.weights)
        arms, drawn = np.empty((count, slots), np.int64), np.empty((count, slots))
        left = self._available.copy() if slots > 1 else self._available
        for slot in range(slots):
            chances = self._stated_chances(left)
            if explore:
                chances = with_exploration(chances, left, explore)
            arms[:, slot], drawn[:, slot] = draw_ads(chances, self.rng.random(count))
            if slot + 1 < slots:
                strike_off(left, arms[:, slot])
        self._chosen = arms if self.problem.slots else arms[:, 0]
        return (arms if self._page is None else arms % self.problem.num_ads), drawn

    def _catch_up(self, cohort: Cohort) -> bool:
        """Learn from an observation of this step or the next. False if it is of neither."""
        is_running = (
            self._num_episodes == len(cohort.rows) and cohort.steps_left < self.problem.horizon
        )
        steps_behind = self.steps_left - cohort.steps_left
        if not is_running or steps_behind not in (0, 1):
            return False
        if steps_behind:
            self._learn_reports(cohort.last_arms, cohort.last_payoffs)
        self._note_next_step(cohort.next_step)
        return self._agrees_with(cohort.belief)

    def _clear_episode_state(self, info: Info) -> None:
        self._everything = np.ones((self._num_episodes, self.problem.num_ads), dtype=np.bool_)
        self._page = (
            np.zeros(self._num_episodes, dtype=np.int64) if self.problem.num_pages else None
        )
        # A page is one-hot in it, and with neither pages nor features it has no column.
        self._context = np.zeros((self._num_episodes, self.problem.num_features))
        self._awaits_context = bool(self.problem.context)
        self._note_budgets(full_budgets(self.problem.budgets, self._num_episodes))
        self._available = self._open_arms(None)
        self._scores = self._chosen = None

    def _learn_from_info(self, info: Info) -> None:
        if "ad" not in info or "payoff" not in info:
            raise InputError("info must hold ad and payoff. Pass the last value of env.step().")
        self._check_and_learn(info["ad"], info["payoff"], lowest=NO_AD)
        self._note_next_step(info)

    def _evaluate(self, available: Bools, hook: Hook | None = None) -> Floats:
        """Call `evaluate`, or another `hook` that reads the same state."""
        self._require_context()
        if hook is not None:
            return hook(available)
        scores = np.asarray(self.evaluate(available), dtype=np.float64)
        if scores.shape != available.shape:
            pages = self.problem.num_pages
            fix = f" The ads repeat for each page, as in np.tile(scores, {pages})." if pages else ""
            raise InputError(
                f"evaluate() must return a score for each episode and ad, shape {available.shape}; "
                f"got shape {scores.shape}.{fix}"
            )
        return scores

    def _agrees_with(self, belief: PriorBatch) -> bool:
        """Whether an observation of `belief` can be of the episodes that the agent is following."""
        return True

    def _check_and_learn(self, ads: Any, payoffs: Any, lowest: int) -> None:
        """Check a step's report, and learn from it."""
        self._require_start()
        self._require_context()
        count, problem = self._num_episodes, self.problem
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
        arms = checked_ads("ad", ads, size, problem.num_ads, lowest).reshape(count, -1)
        if self._page is not None:
            arms = np.where(arms == NO_AD, NO_AD, arms + self._page[:, None] * problem.num_ads)
        self._learn_reports(arms, checked_payoffs(payoffs, size).reshape(count, -1))

    def _learn_reports(self, arms: Ints, payoffs: Floats) -> None:
        """Learn from reports (B, R), which run through the slots in turn."""
        weights = self.problem.weights
        for report in range(arms.shape[1]):
            weight = weights[report % len(weights)]
            self.learn(arms[:, report].copy(), payoffs[:, report] / weight, weight**2)
        self._end_step()

    def _end_step(self) -> None:
        super()._end_step()
        self._scores = self._chosen = None
        self._awaits_context = bool(self.problem.context)

    def _note_next_step(self, info: Info) -> None:
        """Take in what `info` says of the next step: its visitor, and the ads on offer."""
        if (pages := self.problem.num_pages) and info.get("page") is not None:
            self._page = checked_ads("page", info["page"], self._num_episodes, pages)
            self._context = (self._page[:, None] == np.arange(pages)).astype(np.float64)
        if self.problem.context and info.get("context") is not None:
            self._note_context(info["context"])
        mask = info.get("action_mask")
        if self._budget_left is not None and info.get("budget_left") is not None:
            self._note_budgets(checked_budget_left(info["budget_left"], self._everything.shape))
            if self.steps_taken >= self.problem.horizon:
                # The last step may have spent all that was left.
                mask = None
        self._available = self._open_arms(mask)

    def _note_budgets(self, budget_left: Ints | None) -> None:
        self._budget_left = budget_left
        if budget_left is not None:
            self.budget_left = budget_left

    def _budgeted_step(self, available: Bools) -> BudgetedStep:
        """This step, given its `available` arms."""
        ads = self._on_page(available)
        return BudgetedStep(self.steps_left, self._budget_left, self._page, ads)

    def _on_page(self, values: NDArray[Any]) -> NDArray[Any]:
        """Of `values` for each arm, those of the ads on this step's page."""
        return on_page(values, self._page, self.problem.num_ads)

    def _note_context(self, context: ArrayLike) -> None:
        self._context = checked_context(context, self._num_episodes, self.problem.context or 0)
        self.context = self._context
        self._awaits_context = False
        self._scores = None
        self._meet_visitor()

    def _meet_visitor(self) -> None:
        """Turn to the visitors in `context`."""

    def _require_context(self) -> None:
        if self._awaits_context:
            raise InputError(
                "The agent has not been told of this visitor. Pass context=, or give reset() and "
                "observe() the environment's info."
            )

    def _open_arms(self, mask: ArrayLike | None) -> Bools:
        """The arms that can be shown, given a mask of the ads. A spent one is a last resort."""
        available = self._everything
        if mask is not None:
            available = checked_mask(mask, available.shape, len(self.problem.weights))
        if self._budget_left is not None:
            unspent = available & (self._budget_left > 0)
            available = np.where(unspent.any(axis=1, keepdims=True), unspent, available)
        return open_arms(available, self._page, self.problem.num_arms)


def is_ours(kind: type) -> bool:
    return kind.__module__.startswith("corads_agents.")
