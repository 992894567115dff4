"""Running agents on recorded visitors."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any, Unpack

import numpy as np

from corads_agents import Agent
from corads_agents.registry import GOLDEN
from corads_gym import checks
from corads_gym.arrays import Bools, Floats
from corads_gym.envs.recorded_visitors import RecordedVisitors
from corads_gym.envs.vector import MarketVectorEnv
from corads_gym.errors import InputError
from corads_gym.reading import ReadOptions
from corads_gym.reading.visitors import VisitorsReading, read_visitors
from corads_gym.seeding import Stream, seed_pair
from corads_gym.visitors import Visitors
from corads_train.evaluation.agents import AgentSpecs, build_each
from corads_train.evaluation.fingerprints import visitors_digest
from corads_train.evaluation.loop import AgentSpec, Outcome, joined, market_env, play
from corads_train.evaluation.separate_plays import play_records
from corads_train.evaluation.shared_state import TRIAL_STEPS
from corads_train.studies.backtest.dataset_result import BEST_SINGLE_AD
from corads_train.studies.backtest.run import agents_beside_references
from corads_train.studies.comparison.block_store import BlockStore
from corads_train.studies.comparison.run import MAX_EPISODES
from corads_train.studies.runner import Runner, RunOptions, documents_run_options
from corads_train.studies.visitors.result import VisitorBacktest

DEFAULT_AGENTS = ("matcher", "matcher,features=false", "linucb", "lin-thompson", "random")
_DEFAULT_HORIZON = 2000
_BLOCK = 5
"""The episodes that are played side by side: few, as `matcher` has a model for each."""


class _Options(RunOptions, ReadOptions, total=False):
    pass


@documents_run_options
def backtest_visitors(
    visitors: Any,
    agents: AgentSpecs | None = None,
    *,
    context: Iterable[str] | str = (),
    best_column: str | None = None,
    horizon: int | None = None,
    episodes: int = 20,
    **options: Unpack[_Options],
) -> VisitorBacktest:
    """Rank agents by their regret on a table with a row for each visitor.

    An episode is `horizon` rows in a random order. An agent sees each row's features, shows one
    ad, and learns that ad's payoff alone.

    Args:
        visitors: A file or a data frame.
        agents: Names as for `make_agent`, or factories; a dict labels them.
        context: The columns of features, or patterns such as "x*". Text is read as categories.
            The other columns are the ads' payoffs.
        best_column: In their place, the column that names the one ad that pays 1.
        horizon: By default 2,000, or all the rows if there are fewer.
        options: The reader's, such as `exclude=`.
    """
    runner, read_options = Runner.from_keywords(options)
    episodes = checks.whole_number("episodes", episodes, maximum=MAX_EPISODES)
    specs = agents_beside_references(DEFAULT_AGENTS if agents is None else agents)
    reading = visitors
    if not isinstance(reading, VisitorsReading):
        reading = read_visitors(visitors, context, best_column, **read_options)
    table = reading.visitors
    horizon = _checked_horizon(horizon, len(table))
    built = build_each(specs, _environment(table, horizon, 1, "payoff"), by_default=False)

    settings = {"visitors": visitors_digest(table), "horizon": horizon, "episodes": episodes}
    plan = runner.plan(settings, specs | {name: name for name in (BEST_SINGLE_AD, GOLDEN)})
    runner.start(plan)
    trial = partial(_environment, table, min(horizon, TRIAL_STEPS), 1)
    play_once = partial(
        play_records, make_env=trial, env_seed=runner.seed, agent_seed=runner.seed, plays=1
    )
    may_share_state = runner.may_share_state(specs, play_once)
    ready = {name: specs[name] for name in built.ready}
    store = None if runner.folder is None else BlockStore(runner.folder, plan)
    tasks = _tasks(ready, table, horizon, episodes, runner.seed)
    played = runner.run_tasks(tasks, "Back-testing", store=store)

    result = VisitorBacktest(
        horizon,
        runner.seed,
        {name: joined(list(blocks.values())) for name, blocks in played.outcomes.items()},
        built.failures | played.failures,
        {},
        reading,
        plan,
        played.reuse,
        may_share_state,
    )
    return runner.finish(result)


@dataclass(eq=False, kw_only=True)
class _BestSingleAd(Agent):
    """The reference that knows each ad's mean over the whole table, and nothing of a visitor."""

    means: Floats

    def evaluate(self, available: Bools) -> Floats:
        return np.tile(self.means, (len(available), 1))


def _checked_horizon(horizon: int | None, rows: int) -> int:
    if horizon is None:
        return min(_DEFAULT_HORIZON, rows)
    steps = checks.whole_number("horizon", horizon, maximum=checks.MAX_HORIZON)
    if steps > rows:
        raise InputError(
            f"horizon is {steps:,}, but there are {rows:,} visitors, and an agent that met one "
            f"twice would know the answer. Make it at most {rows:,}."
        )
    return steps


def _environment(table: Visitors, horizon: int, count: int, observation: str) -> MarketVectorEnv:
    return market_env(RecordedVisitors(table, horizon), count, observation)


def _tasks(
    specs: dict[str, AgentSpec], table: Visitors, horizon: int, episodes: int, seed: int
) -> dict[tuple[str, int], Callable[[], Outcome]]:
    """By agent and block. Episodes share rows, so a user's agent plays each one apart."""
    references: dict[str, AgentSpec] = {
        BEST_SINGLE_AD: partial(_BestSingleAd, means=table.mean_payoffs),
        GOLDEN: GOLDEN,
    }
    tasks: dict[tuple[str, int], Callable[[], Outcome]] = {}
    for block, first in enumerate(range(0, episodes, _BLOCK)):
        size = min(_BLOCK, episodes - first)
        make_env = partial(_environment, table, horizon, size)
        env_seed, agent_seed = seed_pair(seed, Stream.VISITORS, block)
        for name, spec in specs.items():
            tasks[name, block] = partial(play_records, spec, make_env, env_seed, agent_seed, size)
        for name, spec in references.items():
            tasks[name, block] = partial(play, spec, make_env, env_seed, agent_seed)
    return tasks
