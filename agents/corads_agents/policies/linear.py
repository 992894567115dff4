"""LinUCB and linear Thompson sampling: a ridge regression for each ad, which share nothing."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import partial

import numpy as np

from corads_agents.base.episode_start import EpisodeStart
from corads_agents.base.options import option
from corads_agents.base.propensities import MOST_JOINT_ADS, gaussian_chances, sampled_chances
from corads_agents.regression.agent import RegressionAgent
from corads_agents.regression.ridge import Ridge
from corads_agents.regression.scaling import RunningScale
from corads_agents.regression.state import State, restore_arrays
from corads_gym import checks
from corads_gym.arrays import Bools, Floats, Ints
from corads_gym.model.arms import with_constant


@dataclass(eq=False, kw_only=True)
class LinearAgent(RegressionAgent):
    """It regresses the payoff, less the ad's prior mean, on the visitor's features."""

    alpha: float = option(
        1.0, checks.real_number, "the weight of uncertainty, in the payoffs' unit", minimum=0
    )
    ridge: float = option(
        1.0, checks.real_number, "the penalty on the weights", minimum=1e-9, maximum=1e18
    )
    intercept: bool = option(True, checks.boolean, "false adds no constant feature")
    centre: bool = option(True, checks.boolean, "false starts from 0, and not from the prior mean")
    standardise: bool | None = option(
        None,
        checks.boolean,
        "scale numbers by the visitors so far; by default only on recorded visitors",
    )

    def start(self, opening: EpisodeStart) -> None:
        count, num_features = self._context.shape
        inputs = num_features + self.intercept
        self._ridge = Ridge(count, self.problem.num_ads, inputs, self.ridge)
        self._scale = RunningScale(count, num_features)
        is_recorded = not self.problem.prior_known
        self._standardises = is_recorded if self.standardise is None else self.standardise
        self._prior_mean = opening.priors.mean * self.centre

    def _ad_scores(self) -> Floats:
        means, spreads = self._predictions()
        return means + self._bonus(spreads)

    def _predictions(self) -> tuple[Floats, Floats]:
        means, spreads = self._ridge.predict(self._inputs(remember=False))
        means += self._on_page(self._prior_mean)
        return means, spreads

    def learn(self, ads: Ints, payoffs: Floats, weight: float) -> None:
        surplus = payoffs - self._prior_mean[np.arange(len(ads)), ads]
        self._ridge.learn(self._inputs(remember=True), self._ads_of(ads), surplus)

    def state(self) -> State:
        return self._ridge.state() | self._scale.state()

    def restore(self, state: State) -> None:
        restore_arrays(self.state(), state)

    @abstractmethod
    def _bonus(self, spreads: Floats) -> Floats: ...

    def _inputs(self, *, remember: bool) -> Floats:
        features = self._context
        if self._standardises:
            features = self._scale.scaled(features, remember=remember)
        return with_constant(features) if self.intercept else features


class LinUcb(LinearAgent):
    """LinUCB with disjoint models: θ·x + α √(xᵀ A⁻¹ x) (Li, Chu, Langford and Schapire, 2010)."""

    def _bonus(self, spreads: Floats) -> Floats:
        return self.alpha * spreads


class LinThompson(LinearAgent):
    """The best ad under weights drawn from N(θ, α² A⁻¹) (Agrawal and Goyal, 2013)."""

    def propensities(self, available: Bools) -> Floats:
        if self.problem.num_ads > MOST_JOINT_ADS:
            return sampled_chances(partial(self.evaluate, available), available)
        means, spreads = self._predictions()
        root = self.alpha * spreads[:, :, None] * np.eye(self.problem.num_ads)
        chances = gaussian_chances(means, root, self._on_page(available), self.steps_taken)
        return np.tile(chances, self.problem.num_pages or 1) * available

    def _bonus(self, spreads: Floats) -> Floats:
        # Only the draw's product with x counts, and that is one Gaussian for each ad.
        return self.alpha * spreads * self.rng.standard_normal(spreads.shape)
