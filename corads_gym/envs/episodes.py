"""The dynamics, written once, for a batch of episodes that start and end together."""

from collections import deque
from functools import cached_property

import numpy as np
from gymnasium.error import ResetNeeded

from corads_gym import checks
from corads_gym.arrays import Bools, Floats, Info, Ints, repeated
from corads_gym.compilation import kernel
from corads_gym.envs.market import Market, SimulatedMarket
from corads_gym.envs.report_log import MOST_REPORTS, ReportLog
from corads_gym.envs.rewards import Reward
from corads_gym.errors import InputError
from corads_gym.model.arms import open_arms
from corads_gym.model.belief import NO_AD, Belief, condition_slots, draw_means
from corads_gym.model.budgets import full_budgets, spend
from corads_gym.model.contextual_belief import about_weights, first_belief
from corads_gym.model.prices import BudgetedStep
from corads_gym.model.prior import Priors
from corads_gym.model.problem import Problem


class NoEpisodeError(InputError, ResetNeeded, RuntimeError):
    """A call that needs a running episode came before the first reset, or after the end."""


class Episodes:
    """B episodes in one market.

    Arrays of ads, arms and payoffs are flat: B entries for one slot, then B for the next.

    Attributes:
        belief: The posterior given all that has been reported, if `track_belief` is set.
        arms: The arms whose payoffs the last step reported, or `NO_AD`. There is a run of B for
            each slot; under a delay there are none at first, and all that remain at the end.
        payoffs: Those payoffs. The next step may write over them.
        regret: The best choice's true mean less the chosen one's, summed so far; shape (B,). The
            best choice takes no notice of budgets.
        budget_left: The showings that each ad has left, shape (B, N); `None` with no budgets.
        choices: The arms shown at each step so far, if `keep_choices` is set for a view.
        priors: What the episodes started from, likewise.
        rng: The generator that the market draws from.
    """

    belief: Belief
    rng: np.random.Generator

    def __init__(
        self,
        market: Market,
        problem: Problem,
        reward: Reward | None,
        track_belief: bool,
        keep_choices: bool,
    ) -> None:
        self.market, self.problem = market, problem
        self.count, self.horizon = problem.batch_size, problem.horizon
        self.steps_left = 0
        self.started = False
        self.budget_left = full_budgets(problem.budgets, self.count)
        self.weights = np.array(problem.weights)
        self._reward = reward
        self.track_belief = track_belief or reward is not None
        self._keep_choices = keep_choices
        self._needs_placing = bool(problem.masked or problem.slots or problem.num_pages)

    @cached_property
    def ad_names(self) -> tuple[str, ...]:
        return checks.ad_names(self.market.ads, self.problem.num_ads)

    def begin(self, rng: np.random.Generator) -> Info:
        """Start new episodes. Returns the public facts about them, with a row for each."""
        priors = self.market.begin(rng, self.count)
        if self._keep_choices:
            self.priors = priors
        if self.track_belief:
            self.belief = self._first_belief(priors)
            self._meet_visitor()
        step_size = self._report_size * (1 + (self.problem.context or 0))
        is_logged = not self.track_belief and self.horizon * step_size <= MOST_REPORTS
        # Under a delay, one report can hold the traffic of several rounds.
        largest = (self.problem.traffic or 0) * self.horizon or self.problem.num_arms
        self._log = ReportLog(largest) if is_logged else None
        self._logged_contexts: list[Floats] = []
        self.started, self.rng = True, rng
        self.steps_left = self.horizon
        self.arms: Ints = np.empty(0, dtype=np.int64)
        self.payoffs: Floats = np.empty(0)
        self.regret: Floats = np.zeros(self.count)
        self.budget_left = full_budgets(self.problem.budgets, self.count)
        self.choices: list[Ints] = []
        self._earned = np.empty(self.count * len(self.weights))
        self._unreported: deque[tuple[Ints, Floats]] = deque()
        shared = {"horizon": self.horizon, **self.market.reset_info()}
        return priors.facts() | {key: repeated(fact, self.count) for key, fact in shared.items()}

    def show(self, ads: Ints) -> Floats:
        """Show `ads`, which the caller has checked. Returns the raw rewards, shape (B,)."""
        if not self.steps_left:
            self.require_step()
        market, payoffs = self.market, self._earned
        arms = self._place(ads) if self._needs_placing else ads
        if self.budget_left is not None:
            spend(self.budget_left, arms.reshape(-1, self.count))
        _pay(market.true_means, market.best, market.noise, self.weights, arms, payoffs, self.regret)
        if market.draws_payoffs:
            payoffs[:] = market.draw_payoffs(arms)
        self._traffic = market.traffic
        if self._keep_choices:
            self.choices.append(arms.copy())
        self.arms, self.payoffs = (
            self._delay(arms, payoffs) if self.problem.delay else (arms, payoffs)
        )

        if self._reward is not None:
            slate = arms.reshape(-1, self.count)
            rewards = self._reward(self.belief, slate, self.weights, self.steps_left)
        elif len(self.payoffs) == self.count:
            rewards = self.payoffs
        else:
            rewards = self.payoffs.reshape(-1, self.count).sum(axis=0)

        if self.track_belief:
            condition_slots(self.belief, self.arms, self.payoffs, self.weights)
        elif self._log is not None:
            self._log.add(self.arms, self.payoffs)
            if market.context is not None:
                self._logged_contexts.append(market.context)
        self._end_step()
        return rewards

    def use_generator(self, rng: np.random.Generator) -> None:
        """Take from `rng` all chance that has not been reported, though it was drawn ahead."""
        self.rng = rng
        self._redraw_unreported()
        self.market.draw_noise(rng, self._step)

    def resample(self, rng: np.random.Generator) -> None:
        """Go on with true means that are drawn from the belief, and with chance from `rng`."""
        market = self.market
        if market.is_recorded or not isinstance(market, SimulatedMarket):
            raise InputError(
                "Recorded payoffs have no hidden means to draw, and a copy holds their future. "
                "Plan on a simulation of them instead: fit_scenario(history) gives one."
            )
        if not self.track_belief:
            self._catch_up(self._first_belief(market.priors))
        market.replace_means(draw_means(about_weights(self.belief), rng), rng, self._step)
        # The regret so far would give the old means away.
        self.regret[:] = 0.0
        self.use_generator(rng)

    def report(self) -> Info:
        """New arrays of the last step's `ad` and `payoff`: shape (B,), or (B, reports)."""
        ads, payoffs = self.arms.copy(), self.payoffs.copy()
        if self.problem.num_pages:
            ads[ads != NO_AD] %= self.problem.num_ads
        if self.problem.slots or self.problem.delay:
            ads, payoffs = ads.reshape(-1, self.count).T, payoffs.reshape(-1, self.count).T
        if self._traffic is not None:
            return {
                "ad": ads,
                "payoff": payoffs,
                "impressions": self._traffic[ads] * (ads != NO_AD),
            }
        return {"ad": ads, "payoff": payoffs}

    def earned(self) -> Floats:
        """A new array (B, slots) of what the last step's ads paid, whatever the delay."""
        return self._earned.reshape(-1, self.count).T.copy()

    def next_step_info(self) -> Info:
        """New arrays of what is known of the next step: the ads on offer, and its visitor."""
        market = self.market
        facts: Info = {
            "action_mask": self._mask(),
            "budget_left": self.budget_left,
            "page": market.page,
            "context": market.context,
        }
        return {key: rows.copy() for key, rows in facts.items() if rows is not None}

    def available(self) -> Bools:
        """A new mask of the ads that can be shown now, shape (B, N)."""
        return self._new_mask(self._mask())

    def running(self) -> Bools:
        """A new mask of the ads that run now, whatever their budgets; shape (B, N)."""
        return self._new_mask(self.market.available)

    def budgeted_step(self) -> BudgetedStep:
        return BudgetedStep(self.steps_left, self.budget_left, self.market.page, self.available())

    def open_arms(self) -> Bools:
        """The arms that can be shown now, shape (B, arms)."""
        return open_arms(self.available(), self.market.page, self.problem.num_arms)

    def true_means(self) -> Floats:
        """A copy of μ, shape (B, N), or (B, pages, N) with several pages."""
        self.require_start()
        means, pages = self.market.true_means.copy(), self.problem.num_pages or 1
        return means.reshape(self.count, pages, -1) if pages > 1 else means

    def require_start(self) -> None:
        if not self.started:
            raise NoEpisodeError("No episode has started. Call reset() first.")

    def require_step(self) -> None:
        if not self.steps_left:
            self.require_start()
            raise NoEpisodeError(
                f"The episode ended after its {self.horizon} step(s). Call reset() before step()."
            )

    @property
    def _step(self) -> int:
        return self.horizon - self.steps_left

    @property
    def _report_size(self) -> int:
        return self.count * len(self.weights)

    def _mask(self) -> Bools | None:
        """The ads that run and are not spent; `None` if that is always all of them."""
        running = self.market.available
        if self.budget_left is None:
            return running
        return self.budget_left > 0 if running is None else running & (self.budget_left > 0)

    def _new_mask(self, mask: Bools | None) -> Bools:
        return (
            np.ones((self.count, self.problem.num_ads), np.bool_) if mask is None else mask.copy()
        )

    def _first_belief(self, priors: Priors) -> Belief:
        belief = first_belief(priors, self.problem)
        belief.set_drift(self.problem.drift, priors)
        return belief

    def _meet_visitor(self) -> None:
        if self.market.context is not None:
            self.belief._meet(self.market.context)

    def _catch_up(self, belief: Belief) -> None:
        """Bring the prior `belief` up to date, and track it from now on."""
        if self._log is None:
            raise InputError(
                f"resample needs the belief, which the observation 'payoff' does not keep past "
                f"{MOST_REPORTS:,} payoffs. Use another observation, or fewer episodes at once."
            )
        self.belief = belief
        for step, report in enumerate(self._log.steps()):
            if self._logged_contexts:
                belief._meet(self._logged_contexts[step])
            self._learn_logged(*report)
            belief.advance()
        self._meet_visitor()
        self.track_belief, self._log = True, None

    def _learn_logged(self, shown: Ints, paid: Floats, /) -> None:
        condition_slots(self.belief, shown, paid, self.weights)

    def _redraw_unreported(self) -> None:
        """Delayed payoffs are drawn again, around the true means of this step."""
        market, unused = self.market, np.zeros(self.count)
        for arms, payoffs in self._unreported:
            market.draw_noise(self.rng, self._step)
            _pay(market.true_means, market.best, market.noise, self.weights, arms, payoffs, unused)
            if market.draws_payoffs:
                payoffs[:] = market.draw_payoffs(arms)

    def _end_step(self) -> None:
        self.steps_left -= 1
        if self.steps_left:
            self.market.move_to(self.horizon - self.steps_left)
            if self.track_belief and self.problem.drift is not None:
                self.belief.advance()
            if self.track_belief and self.problem.context:
                self._meet_visitor()

    def _place(self, ads: Ints) -> Ints:
        """The arm of each ad, or `NO_AD` if it is absent, spent, or in an earlier slot too."""
        slate, market = ads.reshape(-1, self.count), self.market
        wasted = np.zeros(slate.shape, dtype=np.bool_)
        if (available := self._mask()) is not None:
            wasted |= ~available[np.arange(self.count), slate]
        for slot in range(1, len(slate)):
            wasted[slot] |= (slate[:slot] == slate[slot]).any(axis=0)
        arms = slate if market.page is None else slate + market.page * self.problem.num_ads
        return np.where(wasted, NO_AD, arms).ravel()

    def _delay(self, arms: Ints, payoffs: Floats) -> tuple[Ints, Floats]:
        """Queue this step's payoffs, and hand out those that are due."""
        queue = self._unreported
        queue.append((arms.copy(), payoffs.copy()))
        held = self.problem.delay if self.steps_left > 1 else 0
        due = [(arms[:0], payoffs[:0]), *(queue.popleft() for _ in range(len(queue) - held))]
        return np.concatenate([c for c, _ in due]), np.concatenate([p for _, p in due])


@kernel
def _pay(
    true_means: Floats,
    best: Floats,
    noise: Floats,
    weights: Floats,
    arms: Ints,
    payoffs: Floats,
    regret: Floats,
) -> None:
    count = len(best)
    for b in range(count):
        shortfall = best[b]
        for slot in range(len(weights)):
            at = slot * count + b
            if arms[at] == NO_AD:
                payoffs[at] = 0.0
            else:
                expected = weights[slot] * true_means[b, arms[at]]
                payoffs[at] = expected + noise[at]
                shortfall -= expected
        regret[b] += shortfall
