"""The agents of a study: their names, and a trial of each before any long work."""

import os
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

from corads_agents import Agent, BeliefAgent
from corads_agents.base.policy import UnsupportedProblemError
from corads_agents.registry import AGENTS, find_run, large_problem_advice, problem_of
from corads_gym import Problem, checks
from corads_gym.envs.vector import MarketVectorEnv
from corads_gym.errors import InputError, TooManyAdsError
from corads_train.evaluation.loop import AgentSpec, RunFolder, build_agent
from corads_train.evaluation.workers import failure_of

AgentSpecs = AgentSpec | Iterable[AgentSpec] | Mapping[str, AgentSpec]


class BuiltAgents(NamedTuple):
    """The agents that could be built, and by name the reasons why others could not."""

    ready: dict[str, Agent]
    left_out: dict[str, str]
    failures: dict[str, str]

    def check_effort(self, episodes: int) -> None:
        """Refuse so many episodes if they would take any agent hours."""
        for agent in self.ready.values():
            if isinstance(agent, Agent):
                agent.check_effort(episodes)


def named_agents(agents: AgentSpecs) -> dict[str, AgentSpec]:
    """The agents by the names under which they are reported."""
    if isinstance(agents, Mapping):
        named = {str(name): spec for name, spec in agents.items()}
    else:
        # A `torch.nn.Sequential` can be iterated over, but is no list of agents.
        specs = [agents] if callable(agents) else checks.one_or_many(agents)
        names = [getattr(spec, "__name__", str(spec)) for spec in specs]
        if repeated := [name for name, times in Counter(names).items() if times > 1]:
            raise InputError(
                f"agents holds {repeated[0]!r} twice. Name each agent once, or in Python label "
                "them in a dict."
            )
        named = dict(zip(names, specs, strict=True))
    if not named:
        raise InputError("agents is empty. Name at least one, such as 'vi-cor'.")
    return {name: _located(spec) for name, spec in named.items()}


def _located(spec: AgentSpec) -> AgentSpec:
    if isinstance(spec, str | os.PathLike) and (run := find_run(spec)) is not None:
        return RunFolder(run[0].absolute(), run[1])
    return spec


def build_each(
    specs: Mapping[str, AgentSpec],
    env: MarketVectorEnv | Problem,
    by_default: bool,
    build: Callable[..., Any] = build_agent,
) -> BuiltAgents:
    """Build each agent once, so that a mistake in the last does not wait for the others to play.

    An agent that cannot play the problem is an error, unless the agents were chosen `by_default`:
    it is then left out.
    """
    built = BuiltAgents({}, {}, {})
    for name, spec in specs.items():
        try:
            agent = build(spec, env, seed=0)
            if problem_of(env).is_large:
                _try_many_ads(agent)
            built.ready[name] = agent
        except UnsupportedProblemError as error:
            if not by_default:
                raise UnsupportedProblemError(f"{name}: {error}") from error
            built.left_out[name] = str(error).partition(". ")[0] + "."
        except InputError:
            raise
        except (Exception, SystemExit) as error:
            built.failures[name] = failure_of(error).message
    return built


def _try_many_ads(agent: Agent) -> None:
    """Only a decision shows whether a user's agent reads the covariance matrix."""
    try:
        if (form := getattr(agent, "observation", "belief")) != "payoff":
            raise TooManyAdsError(
                f"It takes the observation {form!r}, which needs the whole covariance matrix. If "
                'it can do without, give it the attribute observation = "payoff".'
            )
        if isinstance(agent, BeliefAgent) and type(agent) not in AGENTS.values():
            agent.act()
    except TooManyAdsError as error:
        raise UnsupportedProblemError(f"{error} {large_problem_advice()}") from error
