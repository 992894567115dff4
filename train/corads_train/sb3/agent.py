"""Users' own Stable-Baselines3 models, as agents."""

import copy
import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.off_policy_algorithm import OffPolicyAlgorithm
from stable_baselines3.common.vec_env import VecNormalize

from corads_gym import FEATURE_NAMES, Problem, checks
from corads_gym.arrays import Info, by_rows
from corads_gym.envs.interface import make_observer
from corads_gym.envs.observations import OBSERVERS
from corads_gym.envs.traffic.observations import TRAFFIC_OBSERVERS
from corads_gym.errors import InputError, warn
from corads_gym.model.feature_sets import WIDTHS
from corads_gym.seeding import Stream, derive_seed


def sb3_agent(
    model: BaseAlgorithm, deterministic: bool = False, *, vec_normalize: VecNormalize | None = None
) -> Callable[..., Any]:
    """An agent for `compare` and `backtest` that plays `model`, which may be recurrent or maskable.

    The model gets the form of observation that it was trained on, through its `VecNormalize` if it
    has one. It samples its ads, as in training, unless `deterministic` is set.

    A saved model does not hold its `VecNormalize`. Load that too, and pass it as `vec_normalize`.
    """
    if not isinstance(model, BaseAlgorithm):
        raise InputError(
            "model must be a Stable-Baselines3 model, such as PPO(...); got "
            f"{type(model).__name__}. For a run of `corads train`, give its folder as the agent."
        )
    if not isinstance(vec_normalize, VecNormalize | None):
        raise InputError(
            f"vec_normalize must be a VecNormalize, got {type(vec_normalize).__name__}. Its file "
            "is a pickle, which runs code, so load it yourself: VecNormalize.load(path, env)."
        )
    if vec_normalize and _shapes(vec_normalize.observation_space) != _shapes(
        model.observation_space
    ):
        raise InputError(
            "vec_normalize is for other observations than the model's. Pass the one that was saved "
            "with this model."
        )
    # A copy of a `VecNormalize` leaves its environments behind, so other processes can take it.
    normalizer = copy.copy(vec_normalize or model.get_vec_normalize_env())
    if normalizer is None and _saw_normalized_observations(model):
        warn(
            "This model was trained under VecNormalize, and will play badly without its "
            "statistics. Pass sb3_agent(model, vec_normalize=VecNormalize.load(path, env))."
        )
    deterministic = checks.boolean("deterministic", deterministic)
    policy = model.policy

    def factory(problem: Problem, seed: int | None = None) -> _Player:
        return _Player(policy, normalizer, deterministic, problem, seed)

    factory.__name__ = type(model).__name__
    return factory


def _saw_normalized_observations(model: BaseAlgorithm) -> bool:
    """Under `VecNormalize`, a model keeps an original observation beside its last one.

    So does any off-policy model, and the wrapper may have scaled the rewards alone. In both cases
    the last observation is a raw one. Loading with `env=` clears it, and that evidence is lost.
    """
    last: Any = model._last_obs
    space = model.observation_space
    if model._last_original_obs is None:
        return False
    if last is None:
        return not isinstance(model, OffPolicyAlgorithm)
    rows = by_rows(last) if isinstance(last, dict) else last
    if isinstance(space, spaces.Box) and (space.low < 0).all():
        # The features' bounds are too wide to tell, but each ad's `available` has two values.
        flags = (last[:, FEATURE_NAMES.index("available") :: width] for width in WIDTHS.values())
        return not any(np.isclose(each, np.arcsinh(1)).any() and each.min() >= 0 for each in flags)
    return not all(map(space.contains, rows))


class _Player:
    def __init__(
        self,
        policy: Any,
        normalizer: Any,
        deterministic: bool,
        problem: Problem,
        seed: int | None,
    ) -> None:
        self.observation = _observation_form(policy, problem)
        self._policy, self._normalizer, self._deterministic = policy, normalizer, deterministic
        self._takes_masks = "action_masks" in inspect.signature(policy.predict).parameters
        self._slots = len(problem.weights)
        self._rng = np.random.default_rng(derive_seed(seed, Stream.AGENT))

    def reset(self, info: Info) -> None:
        self._memory = None
        self._mask = info.get("action_mask")

    def observe(self, info: Info) -> None:
        if "horizon" in info:
            self._memory = None
        self._mask = info.get("action_mask")

    def act(self, observation: Any) -> Any:
        if self._normalizer is not None:
            observation = self._normalizer.normalize_obs(observation)
        masks = {}
        if self._takes_masks and self._mask is not None:
            masks["action_masks"] = np.tile(self._mask, self._slots)
        # torch samples from one global stream, which must neither sway a result nor be disturbed.
        with torch.random.fork_rng(devices=[]):
            torch.manual_seed(int(self._rng.integers(2**63)))
            ads, self._memory = self._policy.predict(
                observation, self._memory, deterministic=self._deterministic, **masks
            )
        return ads


def _observation_form(policy: Any, problem: Problem) -> str:
    actions = policy.action_space
    choices = np.ravel(getattr(actions, "nvec", getattr(actions, "n", 0))).tolist()
    if problem.traffic and actions.shape == (problem.num_ads,) and isinstance(actions, spaces.Box):
        choices = [problem.num_ads]
    elif problem.traffic:
        choices = []
    if choices != [problem.num_ads] * len(problem.weights):
        raise InputError(
            f"This model's actions are {actions}, and the problem has {problem.num_ads} ads in "
            f"{len(problem.weights)} slot(s). Compare it on a scenario like the one it learnt."
        )
    for form in TRAFFIC_OBSERVERS if problem.traffic else OBSERVERS:
        if _shapes(make_observer(form, problem).space()) == _shapes(policy.observation_space):
            return form
    raise InputError(
        f"The model's observations, of shape {_shapes(policy.observation_space)}, are none of the "
        "environment's forms. If a wrapper changed them, write a factory that does the same."
    )


def _shapes(space: spaces.Space[Any]) -> Any:
    if isinstance(space, spaces.Dict):
        return {name: part.shape for name, part in space.items()}
    return space.shape
