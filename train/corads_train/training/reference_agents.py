"""Built-in agents as teachers and references, in an environment that is being trained on."""

from typing import Any

import numpy as np

from corads_agents import make_agent
from corads_gym.arrays import Info, Ints
from corads_gym.envs.replay import history_info
from corads_gym.envs.vector import MarketVectorEnv
from corads_gym.envs.windows import WindowMarket
from corads_train.evaluation.loop import AgentSpec, build_agent


def build_reference_agent(spec: AgentSpec, env: MarketVectorEnv, seed: int) -> Any:
    market = env._episodes.market
    if spec == "tracker" and isinstance(market, WindowMarket):
        return _Trackers(market, seed)
    return build_agent(spec, env, seed)


class _Trackers:
    """`tracker` fits one history, and each window has its own."""

    def __init__(self, market: WindowMarket, seed: int) -> None:
        self._market, self._seed = market, seed

    def reset(self, info: Info) -> None:
        problem, self._agents = self._market.problem(None), []
        for row, history in enumerate(self._market.histories):
            agent = make_agent("tracker", problem, self._seed + row)
            agent.reset(_row(info, row) | history_info(history))
            self._agents.append(agent)

    def act(self) -> Ints:
        return np.array([agent.act() for agent in self._agents])

    def observe(self, info: Info) -> None:
        for row, agent in enumerate(self._agents):
            agent.observe(_row(info, row))


def _row(info: Info, row: int) -> Info:
    return {key: rows[row] for key, rows in info.items() if not key.startswith("_")}
