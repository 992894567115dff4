"""Each algorithm's Stable-Baselines3 model, and its acting network as plain arrays."""

import math
from typing import Any

from sb3_contrib import RecurrentPPO
from stable_baselines3 import A2C, DQN, PPO
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.policies import BasePolicy
from stable_baselines3.common.vec_env import VecEnv
from torch import nn

from corads_agents.networks.layers import Singles
from corads_train.training.imitation import Imitation
from corads_train.training.normalised_env import PRIVILEGED_INPUTS
from corads_train.training.recipes.settings import Settings
from corads_train.training.schedule import MAX_NUMBERS, Round
from corads_train.training.shared_network import AdScorer, SharedPolicy, SharedQPolicy
from corads_train.training.weights import as_arrays, recurrent_weights


def build_model(algorithm: str, settings: Settings, env: VecEnv, round_: Round) -> BaseAlgorithm:
    """A new model, for rounds like `round_`."""
    horizon = round_.scenario.horizon
    policy, shape = _policy(algorithm, settings)
    # The objective is the undiscounted sum.
    common: dict[str, Any] = {"env": env, "gamma": 1.0, "policy_kwargs": shape, "device": "cpu"}
    if algorithm == "dqn":
        inputs = math.prod(env.observation_space.shape or ())
        return DQN(
            policy,
            buffer_size=min(settings.buffer_size, settings.steps, MAX_NUMBERS // (2 * inputs)),
            learning_starts=0,
            batch_size=settings.batch_size,
            train_freq=1,
            gradient_steps=settings.gradient_steps,
            n_steps=settings.n_steps,
            target_update_interval=max(settings.target_update_interval, env.num_envs),
            **common,
        )
    common |= {"gae_lambda": settings.gae_lambda, "ent_coef": settings.ent_coef}
    if algorithm == "a2c":
        n_steps = _largest_divisor(horizon, settings.n_steps)
        normalize = n_steps * env.num_envs > 1
        return A2C(
            policy, n_steps=n_steps, use_rms_prop=False, normalize_advantage=normalize, **common
        )
    steps = horizon * env.num_envs
    kind = Imitation if round_.imitates else PPO if algorithm == "ppo" else RecurrentPPO
    return kind(
        policy,
        n_steps=horizon,
        batch_size=_even_batch(steps, settings.batch_size),
        n_epochs=settings.n_epochs,
        clip_range=settings.clip_range,
        normalize_advantage=steps > 1,
        **common,
    )


def acting_weights(policy: BasePolicy) -> dict[str, Singles]:
    """A copy of the weights that choose an ad, named as `corads_agents.networks` reads them."""
    actor = policy.get_submodule("q_net") if hasattr(policy, "q_net") else policy
    named = dict(actor.named_modules())
    if scorers := [module for module in named.values() if isinstance(module, AdScorer)]:
        tensors = scorers[0].state_dict()
    else:
        path = ("q_net", "mlp_extractor.policy_net", "action_net")
        layers = [m for name, m in named.items() if name.startswith(path) and type(m) is nn.Linear]
        tensors = nn.Sequential(*layers).state_dict()
    if "lstm_actor" in named:
        tensors |= recurrent_weights(named["lstm_actor"])
    return as_arrays(tensors)


def _policy(algorithm: str, settings: Settings) -> tuple[Any, dict[str, Any]]:
    width = settings.width
    if settings.critic_sees_truth:
        return SharedPolicy, {"width": width, "_secrets": PRIVILEGED_INPUTS}
    if settings.network == "shared":
        return (SharedQPolicy if algorithm == "dqn" else SharedPolicy), {"width": width}
    if settings.network == "lstm":
        return "MlpLstmPolicy", {"lstm_hidden_size": width, "net_arch": [width]}
    return "MlpPolicy", {"net_arch": [width, width], "activation_fn": nn.Tanh}


def _largest_divisor(number: int, limit: int) -> int:
    return next(size for size in range(min(number, limit), 0, -1) if number % size == 0)


def _even_batch(steps: int, wanted: int) -> int:
    """The divisor of `steps` nearest to `wanted`: a short last batch would give a noisy update."""
    small = [size for size in range(1, math.isqrt(steps) + 1) if steps % size == 0]
    sizes = {size for size in small + [steps // size for size in small] if size > 1 or steps == 1}
    return min(sorted(sizes), key=lambda size: abs(math.log(size / wanted)))
