"""An agent's actions, with the chances that they had."""

from typing import Any

import numpy as np

from corads_agents import Agent
from corads_agents.base.choice import choose_slate
from corads_agents.base.propensities import checked_chances, draw_ads, with_exploration
from corads_gym import Problem
from corads_gym.arrays import Floats, Ints
from corads_gym.envs.vector import MarketVectorEnv
from corads_gym.seeding import Stream, derive_seed
from corads_train.evaluation.loop import batch_actions


def states_propensities(agent: Any, problem: Problem) -> bool:
    if isinstance(agent, Agent):
        return agent._states_propensities
    # Only an `Agent` can be asked again for the later slots of a slate.
    return callable(getattr(agent, "propensities", None)) and len(problem.weights) == 1


class Player:
    """Plays an agent, but for the share `explore` of the choices, which are even."""

    def __init__(self, agent: Any, env: MarketVectorEnv, explore: float, seed: int) -> None:
        self._agent, self._env, self._explore = agent, env, explore
        self._rng = np.random.default_rng(derive_seed(seed, Stream.RECORDING))
        self._has_propensities = states_propensities(agent, env.problem)

    def act(self, observation: Any) -> tuple[Ints, Floats]:
        """The ads and their propensities, shape (B, slots) each. An unknown one is NaN."""
        if not self._has_propensities:
            ads = self._own_choice(observation)
            return ads, np.full(ads.shape, np.nan)
        if isinstance(self._agent, Agent):
            return self._agent._act_by_propensities(self._explore)
        available = self._env._episodes.available()
        chances = checked_chances(self._agent.propensities(observation), available)
        chances = with_exploration(chances, available, self._explore)
        ads, drawn = draw_ads(chances, self._rng.random(len(chances)))
        return ads[:, None], drawn[:, None]

    def _own_choice(self, observation: Any) -> Ints:
        env = self._env
        actions = batch_actions(self._agent, observation, env)
        ads: Ints = env._checked_actions(actions).reshape(-1, env.num_envs).T
        if not self._explore:
            return ads
        available = env._episodes.available()
        even = choose_slate(np.zeros(available.shape), available, ads.shape[1], self._rng)
        return np.where(self._rng.random((len(ads), 1)) < self._explore, even, ads)
