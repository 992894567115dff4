"""The one loop that runs every agent."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from gymnasium.vector import AutoresetMode
from numpy.typing import NDArray

from corads_agents import Agent, make_agent
from corads_agents.base.policy import Policy
from corads_agents.registry import problem_of
from corads_agents.user_agents.factories import build_with_factory, names_factory
from corads_agents.user_agents.global_generators import (
    GlobalGenerators,
    imported_torch,
    seed_global_generators,
)
from corads_gym import (
    CorrelatedAdsContextualVectorEnv,
    CorrelatedAdsPagesVectorEnv,
    CorrelatedAdsSlateVectorEnv,
    CorrelatedAdsTrafficVectorEnv,
    CorrelatedAdsVectorEnv,
    Problem,
    Scenario,
    load_scenario,
)
from corads_gym.arrays import Floats, Ints
from corads_gym.compilation import summing_kernel
from corads_gym.envs.market import Market
from corads_gym.envs.vector import MarketVectorEnv
from corads_gym.errors import InputError
from corads_gym.files import PathLike
from corads_gym.seeding import Stream, derive_seed
from corads_gym.threads import one_blas_thread
from corads_train.evaluation.simple_regret import SimpleRegret


class RunFolder(NamedTuple):
    """A training run by its absolute path, so that any process finds it."""

    folder: Path
    options: dict[str, Any]


AgentSpec = PathLike | RunFolder | Callable[..., Any]
"""A name that `make_agent` knows, or a factory."""
EnvMaker = Callable[..., MarketVectorEnv]
"""Makes a vector environment, given `observation=`."""

_MOST_CURVE_STEPS = 60


class Outcome(NamedTuple):
    """What an agent did in B episodes.

    Attributes:
        payoff: Each episode's total, shape (B,); `regret` and the `diagnostics` likewise.
        curve: The mean cumulative regret and payoff at the `curve_steps`; shape (2, steps).
        curve_variance: Their variance over the episodes.
        first_choices: The actions of the first episode.
        simple_regret: How far the ad that it would name at the end is below the best; shape (B,).
            It is NaN on recorded payoffs, which have no true means, and where the best ad depends
            on the visitor's features.
    """

    payoff: Floats
    regret: Floats
    seconds_per_decision: float
    diagnostics: dict[str, Floats]
    curve: Floats
    curve_variance: Floats
    first_choices: NDArray[Any]
    simple_regret: Floats


def curve_steps(horizon: int) -> Ints:
    """The numbers of steps after which curves are sampled. The last is the horizon."""
    return np.unique(np.ceil(np.linspace(0, horizon, _MOST_CURVE_STEPS + 1)[1:]).astype(np.int64))


def simulator(scenario: Scenario, num_envs: int, **arguments: Any) -> MarketVectorEnv:
    """The vector environment that plays `scenario`."""
    kinds = (
        CorrelatedAdsVectorEnv,
        CorrelatedAdsSlateVectorEnv,
        CorrelatedAdsPagesVectorEnv,
        CorrelatedAdsContextualVectorEnv,
        CorrelatedAdsTrafficVectorEnv,
    )
    kind = next(k for k in kinds if load_scenario(k.default_scenario).env_id == scenario.env_id)
    return kind(num_envs, scenario, **arguments)


def market_env(market: Market, num_envs: int, observation: str) -> MarketVectorEnv:
    """The vector environment that plays one batch of episodes in `market`."""
    return MarketVectorEnv(market, num_envs, observation, "payoff", None, AutoresetMode.DISABLED)


def factory_name(spec: AgentSpec) -> str | None:
    """The `module:factory` that `spec` names, without its options, if it names one."""
    base = spec.partition(",")[0].strip() if isinstance(spec, str) else ""
    return base if names_factory(base) else None


def is_built_in(spec: AgentSpec) -> bool:
    """Whether it names one of our agents or a training run, so that no user's code plays."""
    return not callable(spec) and factory_name(spec) is None


def build_agent(spec: AgentSpec, env: MarketVectorEnv | Problem, seed: int) -> Any:
    if callable(spec):
        return build_with_factory(spec, problem_of(env), seed, {})
    if isinstance(spec, RunFolder):
        return make_agent(spec.folder, env, seed, **spec.options)
    return make_agent(spec, env, seed)


def build_seeded(spec: AgentSpec, env: MarketVectorEnv | Problem, seed: int) -> Any:
    """`build_agent`, once the global generators follow `seed`."""
    had_torch = imported_torch()
    seed_global_generators(derive_seed(seed, Stream.GLOBAL_GENERATORS))
    agent = build_agent(spec, env, seed)
    # In a new worker, it is the agent's module that imports torch.
    return agent if imported_torch() is had_torch else build_seeded(spec, env, seed)


def play(
    spec: AgentSpec,
    make_env: EnvMaker,
    env_seed: int,
    agent_seed: int,
    rng: np.random.Generator | None = None,
) -> Outcome:
    """Let a new agent play one batch of episodes. `rng` replaces its own generator."""
    with playing(spec, make_env, agent_seed) as (agent, env):
        if rng is not None:
            agent.rng = rng
        return _run(agent, env, env_seed)


@contextmanager
def playing(
    spec: AgentSpec, make_env: EnvMaker, agent_seed: int
) -> Iterator[tuple[Any, MarketVectorEnv]]:
    """A new agent, and an environment with the observation that it takes."""
    with agent_builder(spec) as build:
        env = make_env(observation="payoff")
        agent = build(env, agent_seed)
        if (form := getattr(agent, "observation", "belief")) != "payoff":
            env = make_env(observation=form)
        yield agent, env


@contextmanager
def agent_builder(spec: AgentSpec) -> Iterator[Callable[[MarketVectorEnv | Problem, int], Any]]:
    """Meanwhile all that an agent draws follows its seed, and its sums use one thread."""
    is_ours = is_built_in(spec)
    with one_blas_thread(), nullcontext() if is_ours else GlobalGenerators().in_use():
        yield partial(build_agent if is_ours else build_seeded, spec)


def batch_actions(agent: Agent, observation: Any, env: MarketVectorEnv) -> NDArray[Any]:
    actions = np.asarray(agent.act(observation))
    if actions.ndim == 0 and env.num_envs > 1:
        raise InputError(
            f"act() returned one ad, but it plays {env.num_envs:,} episodes at once, with a "
            "row of the observation for each. Return an array with an ad or a split for each."
        )
    return actions


def joined(blocks: Sequence[Outcome]) -> Outcome:
    """The blocks' episodes as one outcome."""
    sizes = [len(block.payoff) for block in blocks]
    curve = np.average([block.curve for block in blocks], axis=0, weights=sizes)
    spreads = [block.curve_variance + (block.curve - curve) ** 2 for block in blocks]
    return Outcome(
        np.concatenate([block.payoff for block in blocks]),
        np.concatenate([block.regret for block in blocks]),
        float(np.average([block.seconds_per_decision for block in blocks], weights=sizes)),
        {
            key: np.concatenate([block.diagnostics[key] for block in blocks])
            for key in blocks[0].diagnostics
        },
        curve,
        np.average(spreads, axis=0, weights=sizes),
        blocks[0].first_choices,
        np.concatenate([block.simple_regret for block in blocks]),
    )


def _run(agent: Agent, env: MarketVectorEnv, seed: int) -> Outcome:
    observation, info = env.reset(seed=seed)
    agent.reset(info)
    horizon, marked = env.problem.horizon, set(curve_steps(env.problem.horizon).tolist())
    payoff, seconds, totals, choices = np.zeros(env.num_envs), np.zeros(horizon), [], []
    has_best_ad = not (env._episodes.market.is_recorded or env.problem.context)
    final = SimpleRegret(agent, env) if has_best_ad else None
    for step in range(horizon):
        asked = time.perf_counter()
        ads = batch_actions(agent, observation, env)
        answered = time.perf_counter()
        observation, _, _, _, info = env.step(ads)
        paid = info["payoff"]
        payoff += paid if paid.ndim == 1 else paid.sum(axis=1)
        choices.append(np.reshape(ads, (env.num_envs, -1))[0].tolist())
        if step + 1 in marked:
            totals.append((_moments(env.regret), _moments(payoff)))
        if final is not None:
            final.observe(info)
        # The regret rests on the true means, which are none of the agent's business.
        info.pop("regret", None)
        told = time.perf_counter()
        agent.observe(info)
        seconds[step] = answered - asked + time.perf_counter() - told

    # The first step also loads compiled code.
    timed = seconds[1:] if horizon > 1 else seconds
    curve, curve_variance = np.array(totals).T
    return Outcome(
        payoff,
        env.regret,
        float(timed.mean()) / env.num_envs,
        agent.diagnostics() if isinstance(agent, Policy) else {},
        curve,
        curve_variance,
        np.array(choices, dtype=np.float64 if env.problem.traffic else np.int64),
        np.full(env.num_envs, np.nan) if final is None else final.simple_regret(seed + 1),
    )


@summing_kernel
def _moments(values: Floats) -> tuple[float, float]:
    """The mean and the variance, in a fraction of NumPy's time."""
    total = squares = 0.0
    for k in range(len(values)):
        total += values[k]
    mean = total / len(values)
    for k in range(len(values)):
        squares += (values[k] - mean) ** 2
    return mean, squares / len(values)
