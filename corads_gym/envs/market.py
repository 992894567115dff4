"""Where payoffs come from: the hidden side of an environment."""

from abc import ABC, abstractmethod

import numpy as np

from corads_gym.arrays import Bools, Floats, Info, Ints
from corads_gym.envs.gaussian_noise import gaussian_noise
from corads_gym.envs.hidden_state import HiddenState, draw_hidden_state
from corads_gym.envs.true_noise import TrueNoise
from corads_gym.model.arms import on_page
from corads_gym.model.covariance import symmetric_root
from corads_gym.model.prices import by_kind_of_visitor
from corads_gym.model.prior import Prior, Priors
from corads_gym.model.problem import Problem
from corads_gym.scenarios.scenario import Scenario
from corads_gym.scenarios.truth import Truth

# Noise is drawn ahead in blocks of about this many numbers, which spares a call at each step.
_NOISE_BLOCK = 4096


class Market(ABC):
    """The hidden state of B episodes at their current step. It never depends on the choices.

    Attributes:
        ads: Their names, or `None` to number them.
        true_means: What each ad on each page pays on average at this step, shape (B, arms).
        best: What the best available choice pays on average, shape (B,).
        noise: What is added to the payoffs of this step: B numbers for each slot in turn.
        available: The ads that run at this step, whatever their budgets; shape (B, N). It is `None`
            if all always do.
        page: The page that this step is on, shape (B,); `None` if there are no pages.
        context: The features of this step's visitor, shape (B, D); `None` if there are none.
        traffic: The impressions behind each ad's payoff at this step, shape (N,), if recorded.
        changes: Whether what is on offer can differ from one step to the next.
        draws_payoffs: Whether payoffs come from `draw_payoffs`, and not from `noise`.
        truth: How the market differs from its `problem`, unknown to agents.
        is_recorded: Whether its payoffs come from a record, and not from a model.
    """

    ads: tuple[str, ...] | None
    impressions: float
    true_means: Floats
    best: Floats
    noise: Floats
    available: Bools | None = None
    page: Ints | None = None
    context: Floats | None = None
    traffic: Floats | None = None
    changes = True
    draws_payoffs = False
    truth: Truth | None = None
    is_recorded = True

    @abstractmethod
    def problem(self, num_envs: int | None) -> Problem:
        """What agents may know."""

    @abstractmethod
    def begin(self, rng: np.random.Generator, count: int) -> Priors:
        """Start `count` episodes, and return their priors."""

    @abstractmethod
    def move_to(self, step: int) -> None:
        """Go on to the next step, which has this index."""

    def draw_payoffs(self, arms: Ints) -> Floats:
        """What `arms` pay at this step: B for each slot in turn."""
        raise NotImplementedError

    def reset_info(self) -> Info:
        """Public facts for the start of every episode, beside the prior."""
        return {}

    def draw_noise(self, rng: np.random.Generator, step: int) -> None:  # noqa: B027
        """Draw the chance of this `step` anew, and all later chance, from `rng`."""


class SimulatedMarket(Market):
    """True means drawn from the prior, seen through Gaussian noise, or as a truth says.

    Attributes:
        average_means: The `true_means` of a visitor whose features are all 0.
    """

    is_recorded = False

    def __init__(self, scenario: Scenario) -> None:
        self.ads, self.impressions = scenario.ads, scenario.impressions
        self._scenario = scenario
        self._problem = problem = scenario.problem()
        self.truth, self.draws_payoffs = scenario.truth, scenario.truth is not None
        self._reversion = 0.0 if problem.drift is None else problem.drift.reversion
        if scenario.schedule is not None:
            runs = [(start, end or scenario.horizon) for start, end in scenario.schedule]
            self._starts, self._ends = np.array(runs, dtype=np.float64).T

    def problem(self, num_envs: int | None) -> Problem:
        return self._scenario.problem(num_envs)

    def begin(self, rng: np.random.Generator, count: int) -> Priors:
        prior = self._scenario.joint_prior
        priors, means = prior.draw(rng, count)
        # A fixed prior's rows are views of one, which a copy of the market would write out.
        self._drawn_priors = None if isinstance(prior, Prior) else priors
        self._noise_spread = np.tile(np.sqrt(priors.noise_variance), len(self._problem.weights))
        self._block_steps = max(1, _NOISE_BLOCK // len(self._noise_spread))
        self._rng = rng
        self._set_hidden(draw_hidden_state(self._scenario, priors, means, rng, keep_means=False))
        self._change(0)
        self.draw_noise(rng, 0)
        return priors

    @property
    def priors(self) -> Priors:
        """Those that the running episodes were announced with."""
        if self._drawn_priors is not None:
            return self._drawn_priors
        assert self._problem.prior is not None
        return self._problem.prior.repeat(len(self.true_means))

    def means_by_visitor(self) -> Floats:
        """The true means for each kind of visitor that is to come, shape (B, kinds, N)."""
        means, weights = self.average_means, self._hidden.feature_weights
        if weights is not None:
            means = np.hstack([means, weights.reshape(len(means), -1)])
        return by_kind_of_visitor(means, self._problem)

    def replace_means(self, means: Floats, rng: np.random.Generator, step: int) -> None:
        """Go on from `step` with these true means, and draw all else that is hidden anew.

        If visitors have features, their weights follow the means in each row.
        """
        count, num_arms = self.true_means.shape
        own = means[:, :num_arms].copy()
        hidden = draw_hidden_state(self._scenario, self.priors, own, rng, keep_means=True)
        if self._problem.context:
            hidden.feature_weights = means[:, num_arms:].reshape(count, -1, num_arms)
        self._set_hidden(hidden)
        self._offer(step)

    def move_to(self, step: int) -> None:
        if self.changes:
            self._change(step)
        row = step - self._block_start
        if row == self._block_steps:
            self.draw_noise(self._rng, step)
        else:
            self._take_noise(row)

    def draw_noise(self, rng: np.random.Generator, step: int) -> None:
        steps = min(self._block_steps, self._problem.horizon - step)
        self._rng, self._block_start = rng, step
        self._noise_block = gaussian_noise(rng, steps, self._noise_spread)
        self._take_noise(0)

    def draw_payoffs(self, arms: Ints) -> Floats:
        return self._true_noise.payoffs(arms)

    def _take_noise(self, row: int) -> None:
        self.noise = self._noise_block[row]
        if self.truth is not None:
            self._true_noise.draw(self._rng, self.true_means, self.noise / self._noise_spread)

    def _set_hidden(self, hidden: HiddenState) -> None:
        problem, self._hidden = self._problem, hidden
        self._root = None if hidden.drift is None else symmetric_root(hidden.drift)
        self.changes = self._root is not None or bool(
            self._scenario.schedule or problem.num_pages or problem.context or hidden.bursts
        )
        if self.truth is not None:
            self._true_noise = TrueNoise(self.truth, hidden, problem.weights)

    def _change(self, step: int) -> None:
        """Let the means drift, and draw the visitor's page or features."""
        hidden, means = self._hidden, self._hidden.means
        if self._root is not None and step:
            shocks = self._root @ self._rng.standard_normal((*means.shape, 1))
            means += self._reversion * (hidden.level - means) + shocks[:, :, 0]
        if self._problem.num_pages is not None:
            self.page = self._rng.integers(self._problem.num_pages, size=len(means))
        if self._problem.context:
            self.context = self._rng.standard_normal((len(means), self._problem.context))
        self._offer(step)

    def _offer(self, step: int) -> None:
        """Work out what is on offer at `step`. It draws nothing."""
        problem, hidden = self._problem, self._hidden
        offered, count = hidden.means, len(hidden.means)
        for arm, start, end, height in hidden.bursts:
            offered = offered.copy()
            offered[np.arange(count), arm] += height * ((start <= step) & (step < end))
        self.average_means = offered
        if hidden.feature_weights is not None and self.context is not None:
            offered = offered + (self.context[:, None] @ hidden.feature_weights)[:, 0]
        if self.truth is not None and self.truth.noise == "bernoulli":
            offered = offered.clip(0, 1)
        self.true_means = offered
        offered = on_page(offered, self.page, problem.num_ads)
        if self._scenario.schedule is not None:
            running = (self._starts <= step) & (step < self._ends)
            self.available = running[None].repeat(count, axis=0)
            offered = offered[:, running]
        weights = problem.weights[: offered.shape[1]]
        if weights[1:]:
            self.best = (np.sort(offered, axis=1)[:, ::-1][:, : len(weights)] * weights).sum(axis=1)
        else:
            # NumPy is slow to reduce many short rows, and quick across them.
            by_ad = np.asfortranarray(offered) if count > offered.shape[1] else offered
            self.best = weights[0] * by_ad.max(axis=1)
