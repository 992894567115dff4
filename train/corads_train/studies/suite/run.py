"""Running the suite: a comparison on each problem, all in one folder."""

import os
from collections.abc import Iterable, Mapping
from typing import NamedTuple, Unpack

from corads_agents import Agent
from corads_agents.base.policy import UnsupportedProblemError
from corads_agents.registry import GOLDEN
from corads_gym import Scenario, checks
from corads_gym.errors import InputError
from corads_train.evaluation.agents import AgentSpecs, named_agents
from corads_train.evaluation.loop import AgentSpec, RunFolder, build_agent, factory_name, simulator
from corads_train.evaluation.workers import raise_any_interrupt
from corads_train.results.folder import Plan
from corads_train.studies.comparison.precise import why_invalid
from corads_train.studies.comparison.run import ComparisonSetup, play_comparison, set_up_comparison
from corads_train.studies.runner import Runner, RunOptions, documents_run_options
from corads_train.studies.suite.problems import VERSION, SuiteProblem, chosen_problems
from corads_train.studies.suite.result import Suite

PLACEHOLDER = "{problem}"


class _Entrants(NamedTuple):
    """The agents that can play a problem, and by name why the others cannot."""

    able: dict[str, AgentSpec]
    refusals: dict[str, InputError]


@documents_run_options
def suite(
    agents: AgentSpecs = "planner",
    *,
    problems: str | Iterable[str] | None = None,
    episodes: int | None = None,
    **options: Unpack[RunOptions],
) -> Suite:
    """Hold `agents` against the best built-in agent and the paper's two, on fixed problems.

    Args:
        agents: As for `compare`. In a name, `{problem}` stands for each problem's, so that
            `"runs/{problem}"` plays a policy that was trained for each.
        problems: The names of some of the problems; by default all.
        episodes: The most episodes of any problem, for a quick look.
    """
    runner, specs, chosen = Runner(**options), named_agents(agents), chosen_problems(problems)
    if episodes is not None:
        episodes = checks.whole_number("episodes", episodes)
    reserved = {GOLDEN, *(rival for problem in chosen.values() for rival in problem.rivals)}
    for name in reserved & specs.keys():
        if specs[name] != name or name == GOLDEN:
            raise InputError(f"The suite plays {name!r} itself. Give your agent another name.")

    entrants = {name: _entrants(specs, name, problem) for name, problem in chosen.items()}
    _raise_any_mistake(specs, entrants)
    setups = {
        name: _set_up(problem, entrants[name].able, episodes, runner)
        for name, problem in chosen.items()
    }
    plan = _plan(specs, setups, runner)
    runner.start(plan)
    comparisons = {name: play_comparison(setup, runner) for name, setup in setups.items()}
    unplayed = {
        name: {agent: str(error) for agent, error in each.refusals.items()}
        for name, each in entrants.items()
    }
    return runner.finish(Suite(tuple(specs), comparisons, unplayed, plan))


def _entrants(specs: Mapping[str, AgentSpec], name: str, problem: SuiteProblem) -> _Entrants:
    entrants, env = _Entrants({}, {}), simulator(problem.scenario, 1, observation="payoff")
    for agent, written in specs.items():
        try:
            spec = _for_problem(written, name)
            if isinstance(built := build_agent(spec, env, seed=0), Agent):
                built.check_effort(problem.episodes)
                # Where each episode has its own prior, only a reset calls the agent's `start`.
                built.reset(env.reset(seed=0)[1])
        except InputError as error:
            entrants.refusals[agent] = error
            continue
        except (Exception, SystemExit) as error:
            # The comparison meets this again, and reports it as a failure.
            raise_any_interrupt(error)
        entrants.able[agent] = spec
    return entrants


def _for_problem(spec: AgentSpec, name: str) -> AgentSpec:
    if not isinstance(spec, str | os.PathLike) or PLACEHOLDER not in os.fspath(spec):
        return spec
    text = os.fspath(spec).replace(PLACEHOLDER, name)
    (filled,) = named_agents(text).values()
    if not (isinstance(filled, RunFolder) or factory_name(filled)):
        raise InputError(f"There is no training run in {text.partition(',')[0]}.")
    return filled


def _raise_any_mistake(specs: Iterable[str], entrants: Mapping[str, _Entrants]) -> None:
    """An agent that cannot be built for any problem is most likely misnamed."""
    for agent in specs:
        errors = [each.refusals.get(agent) for each in entrants.values()]
        if all(errors) and not any(isinstance(each, UnsupportedProblemError) for each in errors):
            assert errors[0] is not None
            raise errors[0]


def _set_up(
    problem: SuiteProblem, able: Mapping[str, AgentSpec], most: int | None, runner: Runner
) -> ComparisonSetup:
    scenario, episodes = problem.scenario, min(problem.episodes, most or problem.episodes)
    agents = {**able, **{rival: rival for rival in problem.rivals}}
    return set_up_comparison(scenario, agents, episodes, _is_precise(scenario), runner)


def _is_precise(scenario: Scenario) -> bool:
    """With budgets the oracle's regret is taken off, and only the real regret pairs with it."""
    return why_invalid(scenario) is None and scenario.budgets is None


def _plan(agents: Iterable[str], setups: Mapping[str, ComparisonSetup], runner: Runner) -> Plan:
    sizes = {name: setup.episodes for name, setup in setups.items()}
    settings = runner.plan({"suite": VERSION, "problems and episodes": sizes}, {}).settings
    fingerprints: dict[str, str | None] = {}
    for agent in agents:
        each = (setup.plan.agents.get(agent) for setup in setups.values())
        fingerprints[agent] = " ".join(dict.fromkeys(filter(None, each))) or None
    return Plan(settings, fingerprints)
