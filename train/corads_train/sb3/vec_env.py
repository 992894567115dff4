"""The native Stable-Baselines3 `VecEnv`."""

from collections.abc import Iterable, Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvStepReturn

from corads_gym.arrays import Info, by_rows
from corads_gym.envs.interface import warn_of_options
from corads_gym.envs.vector import MarketVectorEnv
from corads_gym.errors import InputError
from corads_gym.seeding import Stream, derive_seed

_PER_EPISODE = ("true_means", "action_masks")


class CorrelatedAdsVecEnv(VecEnv):
    """`num_envs` episodes in one batch, as Stable-Baselines3 expects them.

    Other arguments go to the environment `env_id`. The last step's infos hold `episode`, as
    `Monitor`'s do. Each seed gives a stream of its own, apart from those of comparisons.
    """

    def __init__(
        self,
        num_envs: int = 1,
        env_id: str = "CorrelatedAds-v0",
        *,
        seed: int | None = None,
        **arguments: Any,
    ) -> None:
        batch = gym.make_vec(env_id, num_envs, autoreset_mode=AutoresetMode.DISABLED, **arguments)
        assert isinstance(batch, MarketVectorEnv)
        self._batch = batch
        self.problem = batch.problem
        super().__init__(batch.num_envs, batch.single_observation_space, batch.single_action_space)
        self.metadata["render_fps"] = batch.metadata["render_fps"]
        self.seed(seed)

    def seed(self, seed: int | None = None) -> Sequence[int | None]:
        self._next_seed: int | None = derive_seed(seed, Stream.TRAINING)
        return [seed] * self.num_envs

    def reset(self) -> Any:
        warn_of_options(
            dict.fromkeys(name for options in self._options if options for name in options)
        )
        self._reset_options()
        observation, info = self._begin()
        self._returns = np.zeros(self.num_envs)
        self.reset_infos = by_rows(_columns(info))
        return observation

    def step_async(self, actions: np.ndarray[Any, Any]) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        observation, rewards, ended, truncated, info = self._batch.step(self._actions)
        self._returns += rewards
        columns = _columns(info)
        if ended[0]:
            lengths = [self.problem.horizon] * self.num_envs
            columns |= {
                "episode": by_rows({"r": self._returns.tolist(), "l": lengths}),
                "TimeLimit.truncated": truncated.tolist(),
                "terminal_observation": (
                    by_rows(observation) if isinstance(observation, dict) else observation
                ),
            }
            observation = self.reset()
        return observation, rewards.astype(np.float32), ended, by_rows(columns)

    def close(self) -> None:
        self._batch.close()

    def get_images(self) -> Sequence[Any]:
        frames: Sequence[Any] = self._batch.render()
        return frames

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return self._for_each(attr_name, getattr(self._batch, attr_name), indices)

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        self._require_all(indices)
        setattr(self._batch, attr_name, value)

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        if method_name not in (*_PER_EPISODE, "render"):
            self._require_all(indices)
        result = getattr(self._batch, method_name)(*args, **kwargs)
        return self._for_each(method_name, result, indices)

    def env_is_wrapped(self, wrapper_class: type[Any], indices: VecEnvIndices = None) -> list[bool]:
        # It does `Monitor`'s job, so `evaluate_policy` has nothing to warn of.
        return self._for_each("", wrapper_class.__name__ == "Monitor", indices)

    def _begin(self) -> tuple[Any, Info]:
        seed, self._next_seed = self._next_seed, None
        return self._batch.reset(seed=seed)

    def _for_each(self, name: str, value: Any, indices: VecEnvIndices) -> list[Any]:
        rows = list(self._get_indices(indices))
        if name in (*_PER_EPISODE, "render") and isinstance(value, np.ndarray | tuple):
            return list(map(value.__getitem__, rows))
        return [value] * len(rows)

    def _require_all(self, indices: VecEnvIndices) -> None:
        if len(set(self._get_indices(indices))) < self.num_envs:
            raise InputError(
                "The environments are one batch: leave out indices to change them all."
            )


def _columns(info: Info) -> dict[str, Iterable[Any]]:
    """A vector environment's info without its masks, with plain numbers where it has scalars."""
    return {
        key: rows.tolist() if rows.ndim == 1 else rows
        for key, rows in info.items()
        if not key.startswith("_")
    }
