"""Running agents on a log."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, Unpack

import numpy as np

from corads_agents.base.policy import UnsupportedProblemError
from corads_agents.registry import GOLDEN
from corads_gym import Problem, checks
from corads_gym.errors import InputError
from corads_gym.reading import ReadOptions
from corads_gym.reading.logs import LogReading, read_log
from corads_gym.seeding import Stream, derive_seed, seed_pair
from corads_train.evaluation.agents import AgentSpecs, build_each, named_agents
from corads_train.evaluation.fingerprints import log_digest
from corads_train.evaluation.loop import AgentSpec, build_agent
from corads_train.evaluation.shared_state import TRIAL_STEPS
from corads_train.studies.log_backtest.rejection import (
    Play,
    PlayableLog,
    agent_for_log,
    play_log,
    playable,
    summed_by_fold,
    without_sticky_repeats,
)
from corads_train.studies.log_backtest.result import LogBacktest
from corads_train.studies.off_policy.findings import LOGGED
from corads_train.studies.runner import Runner, RunOptions, documents_run_options

DEFAULT_AGENTS = ("matcher", "thompson", "ucb1", "random")
DEFAULT_AGENTS_WITH_FEATURES = (
    "matcher",
    "matcher,features=false",
    "linucb",
    "lin-thompson",
    "random",
)
_DEFAULT_HORIZON = 10_000


class _Options(RunOptions, ReadOptions, total=False):
    pass


@documents_run_options
def backtest_log(
    log: Any,
    agents: AgentSpecs | None = None,
    *,
    propensity_column: str | None = None,
    randomised: bool = False,
    context: Iterable[str] | str = (),
    horizon: int | None = None,
    episodes: int = 10,
    **options: Unpack[_Options],
) -> LogBacktest:
    """Rank learning agents by their mean payoff on a log, by rejection sampling.

    Args:
        log: A file or a data frame, with a row for each showing.
        agents: Names as for `make_agent`, or factories; a dict labels them.
        propensity_column: As in `evaluate`, like `randomised` and `context`.
        horizon: About the most rows that a play keeps; by default 10,000.
        episodes: How many times each agent plays the log, each time in another order.
        options: The reader's, such as `ad_column=`.
    """
    runner, read_options = Runner.from_keywords(options)
    horizon = checks.whole_number("horizon", _DEFAULT_HORIZON if horizon is None else horizon)
    reading = read_log(log, propensity_column, randomised, context, **read_options)
    rng = np.random.default_rng(derive_seed(runner.seed, Stream.LOG_BACKTEST))
    reading = _reading_to_play(reading, rng)
    episodes = checks.whole_number("episodes", episodes, 2, reading.log.num_visitors // 2)
    default = DEFAULT_AGENTS_WITH_FEATURES if reading.log.feature_names else DEFAULT_AGENTS
    specs = _checked_agents(default if agents is None else agents)
    rows = playable(reading.log, horizon, episodes, rng)
    built = build_each(specs, rows.problem, by_default=False, build=_build)

    settings = {"played log": log_digest(reading.log), "horizon": horizon, "episodes": episodes}
    plan = runner.plan(settings, specs)
    runner.start(plan)
    trial = replace(rows, rows_per_play=int(TRIAL_STEPS / rows.acceptance))
    play_once = partial(play_log, log=trial, order_seed=runner.seed, agent_seed=runner.seed)
    may_share_state = runner.may_share_state(specs, play_once)
    ready = {name: specs[name] for name in built.ready}
    played = runner.run_tasks(_tasks(ready, rows, episodes, runner.seed), "Back-testing")

    plays = {name: list(each.values()) for name, each in played.outcomes.items()}
    unscored = [name for name, each in plays.items() if not any(play.kept for play in each)]
    reason = "It kept no row. Give a longer log, or one with more even chances."
    plays = {name: each for name, each in plays.items() if name not in unscored}
    plays[LOGGED] = [
        summed_by_fold(rows, np.arange(len(rows.shown)), np.ones(len(rows.shown)))
    ] * episodes
    blind = [n for n, agent in built.ready.items() if agent.problem.context != rows.problem.context]
    result = LogBacktest(
        built.failures | played.failures | dict.fromkeys(unscored, reason),
        {},
        plays,
        reading,
        rows.problem.horizon,
        tuple(blind),
        plan,
        may_share_state,
    )
    return runner.finish(result)


def _reading_to_play(reading: LogReading, rng: np.random.Generator) -> LogReading:
    if (log := without_sticky_repeats(reading.log, rng)) is reading.log:
        return reading
    warning = (
        f"Visitors who came back kept their ad, so only one row of each is played: {len(log):,} of "
        f"the {len(reading.log):,}. The payoffs are those of a typical visitor."
    )
    return reading._replace(
        log=log.at_own_shares() if reading.is_randomised else log,
        warnings=(*reading.warnings, warning),
    )


def _checked_agents(agents: AgentSpecs) -> dict[str, AgentSpec]:
    specs = named_agents(agents)
    if GOLDEN in specs.values():
        raise UnsupportedProblemError(f"{GOLDEN} needs the true means, which no log holds.")
    if LOGGED in specs:
        raise InputError(f"{LOGGED} is the reference that stands for what ran. Use another name.")
    return specs


def _build(spec: AgentSpec, problem: Problem, seed: int) -> Any:
    return agent_for_log(partial(build_agent, spec), problem, seed)


def _tasks(
    specs: Mapping[str, AgentSpec], log: PlayableLog, episodes: int, seed: int
) -> dict[tuple[str, int], Callable[[], Play]]:
    tasks: dict[tuple[str, int], Callable[[], Play]] = {}
    for play in range(episodes):
        seeds = seed_pair(seed, Stream.LOG_BACKTEST, play)
        for name, spec in specs.items():
            tasks[name, play] = partial(play_log, spec, log, *seeds)
    return tasks
