"""Running a comparison."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, Unpack

import numpy as np

from corads_agents import Solution, solve
from corads_agents.base.policy import UnsupportedProblemError
from corads_agents.policies.golden import Golden
from corads_agents.registry import GOLDEN
from corads_gym import Scenario, checks, load_scenario
from corads_gym.errors import InputError
from corads_gym.model.prices import needs_prices
from corads_gym.scenarios.display_name import display_name
from corads_gym.scenarios.loading import ScenarioLike
from corads_train.evaluation.agents import AgentSpecs, BuiltAgents, build_each, named_agents
from corads_train.evaluation.fingerprints import scenario_digest
from corads_train.evaluation.loop import AgentSpec, Outcome, joined, play, simulator
from corads_train.evaluation.separate_plays import play_records
from corads_train.results.folder import Plan
from corads_train.studies.comparison.block_store import BlockStore
from corads_train.studies.comparison.blocks import cut_into_blocks, env_maker
from corads_train.studies.comparison.bundles import bundled, play_bundle
from corads_train.studies.comparison.precise import require_validity
from corads_train.studies.comparison.result import Comparison
from corads_train.studies.runner import Runner, ScenarioRunOptions, documents_run_options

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
DEFAULT_AGENTS_WITH_FEATURES = (
    "random",
    "myopic",
    "ucb1",
    "vi-cor",
    "kg",
    "thompson",
    "planner",
    "learned",
    "linucb",
    "lin-thompson",
)
SPLITTERS = ("even", "test-then-greedy", "beta-thompson", "probability-matching", "splitter")
MAX_EPISODES = 10_000_000


class ComparisonSetup(NamedTuple):
    """A comparison that is checked, and ready to play."""

    scenario: Scenario
    specs: dict[str, AgentSpec]
    built: BuiltAgents
    episodes: int
    precise: bool
    plan: Plan


@documents_run_options
def compare(
    scenario: ScenarioLike = "people",
    agents: AgentSpecs | None = None,
    *,
    episodes: int | None = None,
    precise: bool = False,
    **overrides: Unpack[ScenarioRunOptions],
) -> Comparison:
    """Rank `agents` on the same hidden means and noise, with `golden` as a reference.

    Args:
        agents: Names as for `make_agent`, or factories; a dict labels them.
        episodes: By default 4,000, and fewer on large scenarios.
        precise: Estimate the same regret with far less noise. It needs the prior to be right.
        overrides: Those of `load_scenario`, such as `horizon=` or `truth=`.
    """
    runner, changes = Runner.from_keywords(overrides)
    found = load_scenario(scenario, **changes)
    return runner.finish(run_comparison(found, agents, episodes, precise, runner))


def run_comparison(
    scenario: Scenario,
    agents: AgentSpecs | None,
    episodes: int | None,
    precise: bool,
    runner: Runner,
) -> Comparison:
    """`compare`, but for writing the result."""
    setup = set_up_comparison(scenario, agents, episodes, precise, runner)
    runner.start(setup.plan)
    return play_comparison(setup, runner)


def set_up_comparison(
    scenario: Scenario,
    agents: AgentSpecs | None,
    episodes: int | None,
    precise: bool,
    runner: Runner,
) -> ComparisonSetup:
    if precise := checks.boolean("precise", precise):
        require_validity(scenario)
    specs = named_agents(_default_agents(scenario) if agents is None else agents)
    if specs.setdefault(GOLDEN, GOLDEN) != GOLDEN:
        raise InputError(f"{GOLDEN!r} is the oracle's name. Give your agent another.")
    if episodes is None:
        episodes = default_episodes(scenario)
    episodes = checks.whole_number("episodes", episodes, maximum=MAX_EPISODES)
    env = simulator(scenario, 1, observation="payoff")
    built = build_each(specs, env, by_default=agents is None)
    built.check_effort(episodes)

    settings = {"scenario": scenario_digest(scenario), "episodes": episodes, "precise": precise}
    return ComparisonSetup(scenario, specs, built, episodes, precise, runner.plan(settings, specs))


def play_comparison(setup: ComparisonSetup, runner: Runner) -> Comparison:
    """Play the blocks that the runner's folder does not hold yet."""
    scenario, specs, built, _, precise, plan = setup
    may_share_state: tuple[str, ...] = ()
    if _repeats_means(scenario):
        make_env, seed = partial(simulator, scenario, 1), runner.seed
        play_once = partial(
            play_records, make_env=make_env, env_seed=seed, agent_seed=seed, plays=1
        )
        may_share_state = runner.may_share_state(specs, play_once)
    store = None if runner.folder is None else BlockStore(runner.folder, plan)
    label = f"Comparing on {display_name(scenario)}"
    played = runner.run_tasks(_tasks(setup, runner.seed), label, store=store)
    failures = built.failures | played.failures
    if GOLDEN in failures:
        raise InputError(f"The episodes could not be played: {failures[GOLDEN]}")
    outcomes = {name: joined(list(blocks.values())) for name, blocks in played.outcomes.items()}
    return Comparison(
        scenario,
        runner.seed,
        outcomes,
        _optimum(scenario),
        failures,
        built.left_out,
        plan,
        played.reuse,
        precise,
        may_share_state,
    )


def _tasks(setup: ComparisonSetup, seed: int) -> dict[tuple[str, int], Callable[[], Outcome]]:
    """By agent and first block. All agents play a block before any plays the next."""
    scenario, specs, built, episodes, precise, _ = setup
    blocks = cut_into_blocks(scenario, episodes, seed)
    tasks: dict[tuple[str, int], Callable[[], Outcome]] = {}
    for name, agent in built.ready.items():
        for bundle in bundled(blocks, scenario, None if precise else agent):
            first = bundle[0]
            if len(bundle) > 1:
                task = partial(play_bundle, specs[name], scenario, bundle)
            else:
                make_env = env_maker(scenario, first.size, precise, isinstance(agent, Golden))
                arguments = specs[name], make_env, first.env_seed, first.agent_seed
                task = partial(play, *arguments)
                if _repeats_means(scenario):
                    task = partial(play_records, *arguments, first.size)
            tasks[name, first.number] = task
    return {key: tasks[key] for key in sorted(tasks, key=lambda key: key[1])}


def _repeats_means(scenario: Scenario) -> bool:
    return scenario.truth is not None and scenario.truth.repeats_means


def default_episodes(scenario: Scenario) -> int:
    """As many episodes as keep a comparison to seconds, rounded to one digit."""
    if scenario.problem().is_large:
        return 8
    arms, weights = scenario.problem().num_arms, scenario.problem().num_weights
    # Only the belief's update goes over the features' weights, and it is quick for its size.
    step_work = max(arms**2, weights**2 / 10) + 400
    affordable = 2.5e8 / (scenario.horizon * step_work * (15 if scenario.traffic else 1))
    return int(np.clip(float(f"{affordable:.0e}"), 32 if weights <= 1000 else 4, 4000))


def _default_agents(scenario: Scenario) -> tuple[str, ...]:
    if scenario.traffic:
        return SPLITTERS
    if scenario.problem().is_large:
        return LARGE_AGENTS
    pacing = ("pacer", "ppo-budgets") if needs_prices(scenario.problem()) else ()
    if scenario.context:
        return (*DEFAULT_AGENTS_WITH_FEATURES, *pacing)
    if scenario.truth is None:
        return (*DEFAULT_AGENTS, *pacing)
    flips = ("beta-thompson", "beta-gittins") if scenario.truth.noise == "bernoulli" else ()
    return (*DEFAULT_AGENTS, "adaptive", "learned-adaptive", *flips, *pacing)


def _optimum(scenario: Scenario) -> Solution | None:
    try:
        return solve(scenario)
    except UnsupportedProblemError:
        return None
