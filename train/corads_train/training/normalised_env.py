"""The environment as the learner sees it: inputs and rewards that are free of the payoffs' unit."""

import math
import time
from collections.abc import Sequence

import numpy as np
from gymnasium import spaces
from scipy.special import expit, softmax
from stable_baselines3.common.vec_env.base_vec_env import VecEnvStepReturn

from corads_agents.networks.layers import PayoffInputs, Singles, unit_free_belief
from corads_agents.networks.saved_policy import RECURRENT, input_size
from corads_gym import Belief, Scenario
from corads_gym.arrays import Bools, Floats
from corads_gym.envs.windows import TOTAL, WindowMarket
from corads_gym.model.arms import on_page
from corads_gym.model.belief import NO_AD
from corads_gym.model.features import FEATURE_NAMES
from corads_gym.model.prior import PriorBatch
from corads_train.sb3.vec_env import CorrelatedAdsVecEnv
from corads_train.training.priced_regret import PricedRegret, has_priced_regret
from corads_train.training.regret import step_with_regret, underlying_reward

PRIVILEGED_INPUTS = 2
"""The inputs for each ad that only a critic may read."""
_LEADS, _AVAILABLE = FEATURE_NAMES.index("leads"), FEATURE_NAMES.index("available")


class NormalisedEnv(CorrelatedAdsVecEnv):
    """`count` episodes of `scenario`, with the inputs on which the saved `network` will play.

    Attributes:
        seconds: The time spent in the environment so far.
        info: The batch's latest `info`, for a teacher to follow.
    """

    _priced_regret: PricedRegret | None
    _centre: Floats
    _unit: Floats

    def __init__(
        self,
        scenario: Scenario,
        count: int,
        network: str,
        reward: str,
        observation: str = "features",
        is_privileged: bool = False,
    ) -> None:
        super().__init__(
            count,
            scenario.env_id,
            scenario=scenario,
            impressions=1,
            observation={"shared": observation, "stock": "belief"}.get(network, "payoff"),
            reward=underlying_reward(scenario) if reward == "regret" else reward,
        )
        size = input_size(network, scenario.num_ads, observation)
        size += PRIVILEGED_INPUTS * scenario.num_ads * is_privileged
        self.observation_space = spaces.Box(-np.inf, np.inf, (size,), np.float32)
        if scenario.traffic:
            # The learner gives scores, whose softmax is the split. SB3 needs finite bounds.
            self.action_space = spaces.Box(-1e4, 1e4, (scenario.num_ads,), np.float32)
        self._network, self._reward, self._is_privileged = network, reward, is_privileged
        self._episodes = self._batch._episodes
        self._episodes.track_belief |= network == "gru"
        self.seconds = 0.0

    def available(self) -> Bools:
        return self._episodes.available()

    def scaled_belief(self) -> Floats:
        """Each ad's posterior mean, then its spread, in the unit of the GRU's inputs."""
        return self._payoff_inputs.scaled_belief(self._episodes.belief)

    def seed(self, seed: int | None = None) -> Sequence[int | None]:
        self._rng = np.random.default_rng(seed)
        return super().seed(seed)

    def reset(self) -> Singles:
        began = time.perf_counter()
        inputs = self._inputs(self._restart())
        self.seconds += time.perf_counter() - began
        return inputs

    def step_wait(self) -> VecEnvStepReturn:
        began = time.perf_counter()
        if self.problem.traffic:
            self._actions = softmax(self._actions, axis=1)
        if self._priced_regret is not None:
            observation, regret, self.info = self._priced_regret.step(self._actions)
            rewards = -regret
        elif self._reward == "regret":
            observation, regret, self.info = step_with_regret(self._batch, self._actions, self._rng)
            rewards = -regret
        else:
            observation, rewards, _, _, self.info = self._batch.step(self._actions)
            rewards = rewards - self._centre
        scaled = (rewards / self._unit).astype(np.float32)
        ended = not self._episodes.steps_left
        inputs = self._inputs(self._restart() if ended else observation)
        self.seconds += time.perf_counter() - began
        # Episodes terminate, so a learner needs nothing from the infos.
        return inputs, scaled, np.full(self.num_envs, ended), [{}] * self.num_envs

    def _restart(self) -> Singles:
        observation, self.info = self._begin()
        is_priced = self._reward == "regret" and has_priced_regret(self.problem)
        self._priced_regret = PricedRegret(self._batch) if is_priced else None
        prior = Belief(PriorBatch(*(self.info[key] for key in PriorBatch._fields)))
        self._payoff_inputs = PayoffInputs(prior)
        self._centre = (
            prior.mean.max(axis=1) * sum(self.problem.weights) * (self._reward != "shaped")
        )
        # The critic has to know the unit. Where priors differ, it sees only ratios to the noise.
        noise = prior.noise_variance
        spread = noise if self.problem.prior is None else prior.variance.mean(axis=1)
        self._unit = 2 * np.sqrt(noise + spread)
        if traffic := self.problem.traffic:
            self._centre = traffic * expit(prior.mean.max(axis=1))
            self._unit = self._centre * np.sqrt(spread + 1e-6)
        if isinstance(self._episodes.market, WindowMarket):
            # Real payoffs can move far more than their history did.
            self._unit = np.full(self.num_envs, 5 * TOTAL / self.problem.horizon)
        if self._reward != "regret":
            # These returns grow with the horizon, where the regret levels off.
            self._unit *= max(math.sqrt(self.problem.horizon) / 3, 1)
        features: Singles = observation
        return features

    def _inputs(self, observation: Singles) -> Singles:
        episodes = self._episodes
        time_left = episodes.steps_left / episodes.horizon
        if self._network == "stock":
            return unit_free_belief(episodes.belief, time_left)
        if self._network in RECURRENT:
            count = self.num_envs
            if not len(episodes.arms):
                return self._payoff_inputs(np.full(count, NO_AD), np.zeros(count), time_left)
            return self._payoff_inputs(episodes.arms[-count:], episodes.payoffs[-count:], time_left)
        return self._with_privileged_inputs(observation) if self._is_privileged else observation

    def _with_privileged_inputs(self, observation: Singles) -> Singles:
        """Each ad's true gap, and the leader's. They lower the variance of an advantage."""
        problem, market = self.problem, self._episodes.market
        features = observation.reshape(self.num_envs, problem.num_ads, -1)
        means = on_page(market.true_means, market.page, problem.num_ads)
        if self._priced_regret is not None:
            means = means - self._priced_regret.allocation.prices
        running = features[:, :, _AVAILABLE] > 0
        best = np.where(running, means, -np.inf).max(axis=1, keepdims=True)
        gaps = 4 * (best - means) / self._unit[:, None] * running
        privileged = np.stack([np.arcsinh(gaps), gaps.clip(max=8) * features[:, :, _LEADS]], axis=2)
        return np.concatenate([features, privileged], 2, dtype=np.float32).reshape(
            self.num_envs, -1
        )
