"""The native vector environment."""

from typing import Any, Unpack

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from corads_gym.arrays import Bools, Floats, Info, by_rows
from corads_gym.envs.interface import (
    DEFAULT_OBSERVATION,
    RENDER_FPS,
    RENDER_MODES,
    MarketInterface,
    fitting_scenario,
    warn_of_options,
)
from corads_gym.envs.market import Market, SimulatedMarket
from corads_gym.envs.windows import WindowMarket
from corads_gym.errors import InputError, unknown_name
from corads_gym.scenarios.loading import ScenarioLike
from corads_gym.scenarios.recorded import RecordedScenario
from corads_gym.scenarios.scenario import Overrides


class MarketVectorEnv(MarketInterface, VectorEnv[Any, Any, Any]):
    """Many episodes at once in any market. They start and end together."""

    metadata = {  # noqa: RUF012
        "render_modes": RENDER_MODES,
        "render_fps": RENDER_FPS,
        "autoreset_mode": AutoresetMode.NEXT_STEP,
    }

    def __init__(
        self,
        market: Market,
        num_envs: int,
        observation: str,
        reward: str,
        render_mode: str | None,
        autoreset_mode: AutoresetMode | str,
    ) -> None:
        self.autoreset_mode = _checked_mode(autoreset_mode)
        self.metadata = self.metadata | {"autoreset_mode": self.autoreset_mode}
        self.single_observation_space, self.single_action_space = self._set_up(
            market, num_envs, observation, reward, render_mode
        )
        self.num_envs = self.problem.batch_size
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)

    @property
    def true_means(self) -> Floats:
        """The hidden μ, shape (B, N). For scoring only: an agent that reads it is an oracle."""
        return self._episodes.true_means()

    @property
    def regret(self) -> Floats:
        """Each episode's regret so far, shape (B,). For scoring only, like `true_means`."""
        self._episodes.require_start()
        return self._episodes.regret.copy()

    def action_masks(self) -> Bools:
        """The ads that can be shown now, shape (B, N); for slates, repeated for each slot."""
        return self._masks()

    def reset(self, *, seed: int | None = None, options: Info | None = None) -> tuple[Any, Info]:
        if not np.all((options or {}).get("reset_mask", True)):
            raise InputError(
                "reset_mask must be true for every episode, as they start and end together. To "
                'reset them one by one, call make_vec with vectorization_mode="sync".'
            )
        if isinstance(seed, list | tuple):
            raise InputError("seed must be one integer: all episodes draw from one stream.")
        warn_of_options(name for name in options or () if name != "reset_mask")
        super().reset(seed=seed)
        return self._publish(self._episodes.begin(self.np_random))

    def step(self, actions: Any) -> tuple[Any, Floats, Bools, Bools, Info]:
        episodes = self._episodes
        ended = episodes.started and not episodes.steps_left
        if ended and self.autoreset_mode is AutoresetMode.NEXT_STEP:
            observation, info = self.reset()
            return observation, np.zeros(self.num_envs), self._all(False), self._all(False), info

        if episodes.steps_left and episodes.rng is not self._np_random:
            episodes.use_generator(self.np_random)
        rewards = episodes.show(self._checked_actions(actions)) * episodes.market.impressions
        facts = episodes.report()
        ended = not episodes.steps_left
        if ended:
            facts["regret"] = episodes.regret.copy()
        observation, info = self._publish(facts)

        if ended and self.autoreset_mode is AutoresetMode.SAME_STEP:
            rows = by_rows(observation) if isinstance(observation, dict) else observation
            final = {"final_obs": np.fromiter(rows, object, self.num_envs), "final_info": info}
            observation, info = self.reset()
            info |= self._with_masks(final)
        return observation, rewards, self._all(ended), self._all(False), info

    def render(self) -> Any:
        """A frame for each episode; with "human", a window on the first."""
        if self.render_mode is None:
            gym.logger.warn('Nothing to render: make the environment with render_mode="ansi".')
            return None
        if self.render_mode == "human":
            return self._draw(0)
        return tuple(map(self._draw, range(self.num_envs)))

    def close_extras(self, **kwargs: Any) -> None:
        self._close_picture()

    def _publish(self, facts: Info) -> tuple[Any, Info]:
        facts |= self._episodes.next_step_info()
        if self.render_mode == "human":
            self.render()
        return self._observer.batch(self._episodes), self._with_masks(facts)

    def _with_masks(self, facts: Info) -> Info:
        """Gymnasium's `_key` entries say which episodes have each key: here, all of them."""
        return facts | {f"_{key}": self._all(True) for key in facts}

    def _all(self, value: bool) -> Bools:
        flags = np.empty(self.num_envs, dtype=np.bool_)
        flags.fill(value)
        return flags


class SimulatedVectorEnv(MarketVectorEnv):
    """Many episodes at once of a scenario."""

    default_scenario = "people"
    market_kind = SimulatedMarket

    def __init__(
        self,
        num_envs: int = 1,
        scenario: ScenarioLike | None = None,
        *,
        observation: str = DEFAULT_OBSERVATION,
        reward: str = "payoff",
        render_mode: str | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        **overrides: Unpack[Overrides],
    ) -> None:
        self.scenario = fitting_scenario(scenario, self.default_scenario, overrides)
        kind = WindowMarket if isinstance(self.scenario, RecordedScenario) else self.market_kind
        market = kind(self.scenario)
        super().__init__(market, num_envs, observation, reward, render_mode, autoreset_mode)


class CorrelatedAdsVectorEnv(SimulatedVectorEnv):
    """`CorrelatedAds-v0` for `gym.make_vec`: `CorrelatedAdsEnv` on arrays.

    It takes the same arguments, and `autoreset_mode`. The default mode spends one step, with no
    reward, on each reset.
    """


def _checked_mode(mode: AutoresetMode | str) -> AutoresetMode:
    try:
        return AutoresetMode(mode)
    except ValueError:
        raise unknown_name("autoreset_mode", mode, [m.value for m in AutoresetMode]) from None
