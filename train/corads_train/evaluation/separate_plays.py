"""Playing a record several times, so that no play learns from another.

Plays of one record share their payoffs. An agent that pooled what its batch saw would so learn
what the ads paid that it did not choose. Our own agents keep their episodes apart, and play them
side by side. Any other gets a new object for each play, on the same draws.
"""

import copy
from functools import partial
from typing import Any

import numpy as np

from corads_agents.base.agent import is_ours
from corads_agents.user_agents.global_generators import GlobalGenerators
from corads_gym import Problem
from corads_gym.arrays import Ints
from corads_gym.errors import InputError
from corads_gym.seeding import Stream, seed_pair
from corads_train.evaluation.loop import (
    AgentSpec,
    EnvMaker,
    Outcome,
    build_seeded,
    is_built_in,
    joined,
    market_env,
    play,
)
from corads_train.evaluation.market_rows import MarketRows


def play_records(
    spec: AgentSpec, make_env: EnvMaker, env_seed: int, agent_seed: int, plays: int
) -> Outcome:
    """`play`, where the episodes are so many `plays` of one record, then of the next, and so on."""
    if is_built_in(spec):
        return play(spec, make_env, env_seed, agent_seed)
    env = make_env(observation="payoff")
    market, rows_by_play = env._episodes.market, np.arange(env.num_envs).reshape(-1, plays).T
    problem = market.problem(env.num_envs // plays)
    with GlobalGenerators().in_use():
        agent, another = (build_seeded(spec, problem, agent_seed) for _ in range(2))
    if _keeps_episodes_apart(agent):
        return play(spec, make_env, env_seed, agent_seed)
    if agent is another:
        spec = partial(_unplayed_copy, agent)

    priors = market.begin(np.random.default_rng(env_seed), env.num_envs)
    outcomes = []
    for number, rows in enumerate(rows_by_play):
        make_part = partial(market_env, MarketRows(market, priors, rows), len(rows))
        seeds = seed_pair(agent_seed, Stream.SEPARATE_PLAYS, number)
        outcomes.append(play(spec, make_part, *seeds))
    return _reordered(joined(outcomes), np.argsort(rows_by_play.ravel()))


def _keeps_episodes_apart(agent: Any) -> bool:
    """Our classes do, and the adapter has an object for each episode. A subclass may not."""
    return is_ours(type(agent))


def _unplayed_copy(agent: Any, problem: Problem) -> Any:
    try:
        return copy.deepcopy(agent)
    except Exception as error:
        raise InputError(
            "The factory returns the same object each time, which would learn each record by "
            f"heart, and it cannot be copied: {error}. Make a new agent at each call."
        ) from error


def _reordered(outcome: Outcome, order: Ints) -> Outcome:
    return outcome._replace(
        payoff=outcome.payoff[order],
        regret=outcome.regret[order],
        simple_regret=outcome.simple_regret[order],
        diagnostics={key: each[order] for key, each in outcome.diagnostics.items()},
    )
