"""Agents that keep a Gaussian belief of their own."""

from dataclasses import dataclass

import numpy as np

from corads_agents.base.agent import Agent, Hook
from corads_agents.base.episode_start import EpisodeStart
from corads_agents.base.options import option
from corads_agents.base.policy import UnsupportedProblemError
from corads_agents.bayesian.belief_policy import AssumedModel, BeliefPolicy, mask_covariance
from corads_agents.bayesian.delays import Pending
from corads_gym import checks
from corads_gym.arrays import Bools, Floats, Ints
from corads_gym.errors import InputError
from corads_gym.model.belief import condition, has_dense_covariance
from corads_gym.model.drift import Drift, with_changes
from corads_gym.model.prior import FactorBatch, PriorBatch

_KINDS_PER_DIMENSION = 3
"""The kinds of visitor that an effective dimension adds. It was tuned on 1, 4 and 12 features."""


def pending_option(default: bool) -> bool:
    return option(default, checks.boolean, "false explores as if no delayed payoff were on its way")


@dataclass(eq=False, kw_only=True)
class BeliefAgent(BeliefPolicy, Agent):
    """An agent whose `evaluate` reads `self.belief` and `self.steps_left`."""

    noise_variance: float | None = option(
        None, checks.positive_number, "the σ₀² to assume, in place of the announced one"
    )
    correlation: bool = option(True, checks.boolean, "false treats the ads as independent")
    share_pages: bool = option(True, checks.boolean, "false learns each page alone")
    drift: float | None = option(
        None,
        checks.real_number,
        "the drift to assume, as a share of the prior covariance per step; 0 is a fixed belief",
        minimum=0,
        maximum=1e6,
    )
    reversion: float | None = option(
        None, checks.real_number, "the pull to the prior mean to assume", minimum=0, maximum=1
    )

    count_pending: bool = pending_option(True)

    def __post_init__(self) -> None:
        if not self.problem.prior_known:
            raise UnsupportedProblemError(
                "It needs a prior, and recorded visitors have none. Use matcher, linucb, "
                "lin-thompson, ucb1 or random."
            )
        if self.problem.context and (self.drift or self.reversion):
            raise InputError(
                "drift and reversion do not combine with context: the belief takes the features' "
                "weights to be fixed. Leave them out."
            )
        super().__post_init__()

    def start(self, opening: EpisodeStart) -> None:
        self._pending = Pending(self.problem, self.count_pending)
        super().start(opening)

    def learn(self, ads: Ints, payoffs: Floats, weight: float) -> None:
        condition(self.belief, ads, payoffs, weight)

    def advance(self) -> None:
        super().advance()
        if self._chosen is not None:
            self._pending.add(self._chosen)

    @property
    def assumes_noise(self) -> bool:
        return self.noise_variance is None

    @property
    def _effective_steps_left(self) -> int:
        """`steps_left`, counting only the later visitors who are like this one.

        Their share falls with the effective dimension of (1, x) under the prior.
        """
        features, variance = self.problem.context, self.problem.context_variance
        if not features:
            return self.steps_left
        dimension = (1 + variance) ** 2 / (1 + variance**2 / features)
        return 1 + int((self.steps_left - 1) / (1 + _KINDS_PER_DIMENSION * (dimension - 1)))

    def _meet_visitor(self) -> None:
        self.belief._meet(self._context)

    def _assumed_model(self, opening: EpisodeStart) -> AssumedModel:
        drift = with_changes(self.problem.drift, self.drift, self.reversion)
        if drift is not None and self.problem.is_large:
            raise InputError(
                f"drift and reversion take at most {checks.MAX_ADS:,} ads. Leave them out."
            )
        first = prior = opening.priors
        if opening.steps_taken and self.problem.prior is not None:
            # The agent joins midway, so what it is given is the posterior.
            prior = self.problem.prior.repeat(len(prior.mean))
        if isinstance(first, FactorBatch):
            if not self.correlation:
                first = first._replace(factors=first.factors.uncorrelated())
        elif not (self.correlation and self.share_pages):
            kept = self._correlated_arms()
            first, prior = mask_covariance(first, kept), mask_covariance(prior, kept)
            if drift is not None and not isinstance(drift.size, float):
                drift = Drift(drift.size * kept, drift.reversion)
        return AssumedModel(first, prior, drift, self.noise_variance)

    def _correlated_arms(self) -> Bools:
        """For each pair of arms, whether the options let them be correlated."""
        page, ad = np.divmod(np.arange(self.problem.num_arms), self.problem.num_ads)
        same_ad, same_page = ad[:, None] == ad, page[:, None] == page
        return np.asarray((self.correlation | same_ad) & (self.share_pages | same_page))

    def _evaluate(self, available: Bools, hook: Hook | None = None) -> Floats:
        if not self._pending:
            return super()._evaluate(available, hook)
        known, self.belief = self.belief, self._pending.hallucinated(self.belief)
        try:
            return super()._evaluate(available, hook)
        finally:
            if has_dense_covariance(self.belief):
                # Otherwise the matrices would be written out anew at every step.
                known.covariance = known.covariance
            self.belief = known

    def _agrees_with(self, belief: PriorBatch) -> bool:
        assumed = (self.noise_variance, self.drift, self.reversion)
        if assumed != (None, None, None) or not (self.correlation and self.share_pages):
            return True
        # Under the environment's own model, another belief can only be another episode's.
        mean, covariance, noise = belief
        slack = 1e-4 * np.sqrt(noise)[:, None]
        if not np.allclose(self.belief.mean, mean, atol=slack):
            return False
        covariance_slack = slack[:, :, None] ** 2 * 1e4
        return np.allclose(self.belief.covariance, covariance, rtol=1e-3, atol=covariance_slack)
