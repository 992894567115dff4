"""Running a comparison."""

from functools import partial
from pathlib import Path
from typing import NamedTuple, Unpack

import numpy as np

from corads_agents import Agent, Solution, solve
from corads_agents.base.policy import UnsupportedProblemError
from corads_agents.policies.golden import Golden
from corads_agents.registry import GOLDEN
from corads_gym import Scenario, checks, load_scenario
from corads_gym.errors import InputError
from corads_gym.files import PathLike
from corads_gym.scenarios.loading import ScenarioLike
from corads_gym.scenarios.scenario import Overrides
from corads_train.evaluation.agents import AgentSpecs, Trial, named_agents, try_agents
from corads_train.evaluation.fingerprints import (
    fingerprint,
    package_version,
    scenario_digest,
    warn_of_outdated_code,
)
from corads_train.evaluation.loop import AgentSpec, Outcome, joined, play, simulator
from corads_train.evaluation.workers import Failure, Workers
from corads_train.results.folder import Destination, Plan
from corads_train.studies.comparison.block_store import BlockStore
from corads_train.studies.comparison.blocks import cut_into_blocks, env_maker
from corads_train.studies.comparison.bundles import bundled, play_bundle
from corads_train.studies.comparison.precise import require_validity
from corads_train.studies.comparison.result import Comparison
from corads_train.studies.result import Reuse

DEFAULT_AGENTS = (
    "random",
    "myopic",
    "ucb1",
    "ucb1-normal",
    "vi-cor",
    "ucb1-normal-cor",
    "ucb1-normal-cor-tuned",
    "kg",
    "thompson",
    "planner",
    "learned",
    "optimal",
)
LARGE_AGENTS = (
    "random",
    "myopic",
    "ucb1",
    "kg",
    "thompson",
    "bayes-ucb",
    "gp-ucb",
    "gittins",
    "planner",
)
SPLITTERS = ("even", "test-then-greedy", "beta-thompson", "probability-matching", "splitter")
MAX_EPISODES = 10_000_000


class Contest(NamedTuple):
    """A comparison that is checked, and ready to play."""

    scenario: Scenario
    lineup: dict[str, AgentSpec]
    trial: Trial
    episodes: int
    seed: int
    precise: bool
    plan: Plan


def compare(
    scenario: ScenarioLike = "people",
    agents: AgentSpecs | None = None,
    *,
    episodes: int | None = None,
    seed: int = 0,
    jobs: int = 1,
    scheduler: str | None = None,
    out: PathLike | None = None,
    progress: bool = False,
    fresh: bool = False,
    precise: bool = False,
    **overrides: Unpack[Overrides],
) -> Comparison:
    """Rank `agents` on the same hidden means and noise, with `golden` as a reference.

    Args:
        agents: Names as for `make_agent`, or factories; a dict labels them.
        episodes: By default 4,000, and fewer on large scenarios.
        seed: An agent's results depend on it, and not on the other agents or on where they run.
        jobs: The processes to use; -1 is one for each core.
        scheduler: The address of a Dask scheduler to run on instead.
        out: A folder for the results and the report. An interrupted comparison resumes from it.
        fresh: Play every block again, and replace the results in `out`, whatever they are of.
        precise: Estimate the same regret with far less noise. It needs the prior to be right.
        overrides: Those of `load_scenario`, such as `horizon=` or `truth=`.
    """
    workers, destination = Workers(jobs, scheduler, progress), Destination.of(out, fresh)
    contest = arrange(load_scenario(scenario, **overrides), agents, episodes, seed, precise)
    result = play_contest(contest, workers, destination and destination.claim(contest.plan))
    if destination is not None:
        result.save(destination.folder)
    return result


def arrange(
    scenario: Scenario, agents: AgentSpecs | None, episodes: int | None, seed: int, precise: bool
) -> Contest:
    if precise := checks.boolean("precise", precise):
        require_validity(scenario)
    lineup = named_agents(_default_agents(scenario) if agents is None else agents)
    if lineup.setdefault(GOLDEN, GOLDEN) != GOLDEN:
        raise InputError(f"{GOLDEN!r} is the oracle's name. Give your agent another.")
    if episodes is None:
        episodes = default_episodes(scenario)
    episodes = checks.whole_number("episodes", episodes, maximum=MAX_EPISODES)
    seed = checks.whole_number("seed", seed, minimum=0)
    trial = try_agents(lineup, simulator(scenario, 1, observation="payoff"), agents is None)
    for agent in trial.ready.values():
        if isinstance(agent, Agent):
            agent.check_effort(episodes)

    settings = {
        "scenario": scenario_digest(scenario),
        "episodes": episodes,
        "seed": seed,
        "precise": precise,
        "version": package_version(),
    }
    plan = Plan(settings, {name: fingerprint(spec) for name, spec in lineup.items()})
    return Contest(scenario, lineup, trial, episodes, seed, precise, plan)


def play_contest(contest: Contest, workers: Workers, folder: Path | None) -> Comparison:
    """`compare`, which keeps only its finished blocks in `folder`."""
    scenario, lineup, trial, episodes, seed, precise, plan = contest
    store = BlockStore(folder, plan)
    warn_of_outdated_code(plan)
    blocks = cut_into_blocks(scenario, episodes, seed)
    runs = {
        name: bundled(blocks, scenario, None if precise else agent)
        for name, agent in trial.ready.items()
    }
    done: dict[tuple[str, int], Outcome | Failure] = {}
    tasks = {}
    by_block = sorted(((name, run) for name in runs for run in runs[name]), key=lambda x: x[1][0])
    for name, run in by_block:
        key, first = (name, run[0].number), run[0]
        if (stored := store.load(*key)) is not None:
            done[key] = stored
        elif len(run) > 1:
            tasks[key] = partial(play_bundle, lineup[name], scenario, run)
        else:
            is_oracle = isinstance(trial.ready[name], Golden)
            make_env = env_maker(scenario, first.size, precise, is_oracle)
            tasks[key] = partial(play, lineup[name], make_env, first.env_seed, first.agent_seed)
    reuse = Reuse(len(done), len(done) + len(tasks)) if folder else None
    for key, outcome in workers.run(tasks, f"Comparing on {scenario.name}", plan.code):
        done[key] = outcome
        if isinstance(outcome, Outcome):
            store.save(*key, outcome)

    outcomes, failures = {}, trial.failures
    for name in trial.ready:
        mine = [done.pop((name, run[0].number)) for run in runs[name]]
        if failed := [each for each in mine if isinstance(each, Failure)]:
            failures[name] = failed[0].message
        else:
            outcomes[name] = joined([each for each in mine if isinstance(each, Outcome)])
    if GOLDEN in failures:
        raise InputError(f"The episodes could not be played: {failures[GOLDEN]}")
    return Comparison(
        scenario, seed, outcomes, _optimum(scenario), failures, trial.left_out, plan, reuse, precise
    )


def default_episodes(scenario: Scenario) -> int:
    """As many episodes as keep a comparison to seconds, rounded to one digit."""
    if scenario.problem().is_large:
        return 8
    arms = scenario.problem().num_arms
    affordable = 2.5e8 / (scenario.horizon * (arms**2 + 400) * (15 if scenario.traffic else 1))
    return int(np.clip(float(f"{affordable:.0e}"), 32 if arms <= 1000 else 4, 4000))


def _default_agents(scenario: Scenario) -> tuple[str, ...]:
    if scenario.traffic:
        return SPLITTERS
    if scenario.problem().is_large:
        return LARGE_AGENTS
    if scenario.truth is None:
        return DEFAULT_AGENTS
    flips = ("beta-thompson",) if scenario.truth.noise == "bernoulli" else ()
    return (*DEFAULT_AGENTS, "adaptive", "learned-adaptive", *flips)


def _optimum(scenario: Scenario) -> Solution | None:
    try:
        return solve(scenario)
    except UnsupportedProblemError:
        return None
