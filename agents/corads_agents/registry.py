"""Agents by name."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from corads_agents.base.agent import Agent
from corads_agents.base.options import options_of, split_options
from corads_agents.base.policy import Policy, UnsupportedProblemError
from corads_agents.networks.saved_policy import load_policy
from corads_agents.policies.adaptive import Adaptive
from corads_agents.policies.beta_bernoulli import BetaBernoulli
from corads_agents.policies.beta_gittins import BetaGittins
from corads_agents.policies.epsilon_greedy import EpsilonGreedy
from corads_agents.policies.gittins import Gittins
from corads_agents.policies.golden import Golden, SubEnvironments
from corads_agents.policies.ids import InformationDirected
from corads_agents.policies.kg import KnowledgeGradient
from corads_agents.policies.learned import GruPeople, Learned, LearnedAdaptive, PpoBudgets, PpoBurst
from corads_agents.policies.linear import LinThompson, LinUcb
from corads_agents.policies.matcher import Matcher
from corads_agents.policies.myopic import Myopic
from corads_agents.policies.optimal import Optimal
from corads_agents.policies.pacer import Pacer
from corads_agents.policies.planner import Planner
from corads_agents.policies.thompson import Thompson
from corads_agents.policies.tracker import Tracker
from corads_agents.policies.trained import Trained
from corads_agents.policies.ucb1 import Ucb1
from corads_agents.policies.ucb1_normal import Ucb1Normal, Ucb1NormalCor, Ucb1NormalCorTuned
from corads_agents.policies.uniform import Uniform
from corads_agents.policies.upper_bounds import BayesUcb, GpUcb
from corads_agents.policies.vi_cor import ViCor
from corads_agents.splitters.baselines import (
    BetaThompson,
    Even,
    ExploreThenCommit,
    GoldenSplit,
    ProbabilityMatching,
)
from corads_agents.splitters.splitter import Splitter
from corads_agents.splitters.trained import TrainedSplit
from corads_agents.user_agents.factories import build_with_factory, names_factory
from corads_gym.checks import needs_matrix
from corads_gym.errors import InputError, check_names, unknown_name
from corads_gym.files import PathLike
from corads_gym.model.problem import Problem

GOLDEN = "golden"

AGENTS: dict[str, type[Policy]] = {
    "random": Uniform,
    "myopic": Myopic,
    "ucb1": Ucb1,
    "ucb1-normal": Ucb1Normal,
    "vi-cor": ViCor,
    "ucb1-normal-cor": Ucb1NormalCor,
    "ucb1-normal-cor-tuned": Ucb1NormalCorTuned,
    "kg": KnowledgeGradient,
    "epsilon-greedy": EpsilonGreedy,
    "thompson": Thompson,
    "bayes-ucb": BayesUcb,
    "gp-ucb": GpUcb,
    "ids": InformationDirected,
    "gittins": Gittins,
    "beta-gittins": BetaGittins,
    "planner": Planner,
    "pacer": Pacer,
    "adaptive": Adaptive,
    "learned": Learned,
    "learned-adaptive": LearnedAdaptive,
    "ppo-burst": PpoBurst,
    "ppo-budgets": PpoBudgets,
    "gru-people": GruPeople,
    "tracker": Tracker,
    "linucb": LinUcb,
    "lin-thompson": LinThompson,
    "matcher": Matcher,
    "optimal": Optimal,
    GOLDEN: Golden,
    "even": Even,
    "test-then-greedy": ExploreThenCommit,
    "beta-thompson": BetaThompson,
    "probability-matching": ProbabilityMatching,
    "splitter": Splitter,
}


def agent_names() -> tuple[str, ...]:
    """The names of the built-in agents."""
    return tuple(AGENTS)


def make_agent(name: PathLike, env: Any, seed: int | None = None, **options: Any) -> Any:
    """The agent called `name`, for a single or vector environment, or for a `Problem`.

    `name` is a built-in agent, a training run's folder or `package.module:factory`. Options
    follow it, as in `"vi-cor,depth=2"`, or come as keywords. The result is an `Agent`, or where
    traffic is split a `SplittingAgent`.
    """
    if not isinstance(name, str | os.PathLike):
        raise InputError(
            f"An agent's name must be text or a path, got {type(name).__name__}. A comparison "
            "builds its own agents: give it a name, a class, or sb3_agent(model)."
        )
    run = find_run(name)
    base, written = split_options(os.fspath(name)) if run is None else (str(run[0]), run[1])
    options = written | options
    problem = problem_of(env)

    kind: type[Policy]
    given: dict[str, Any] = {}
    if run is not None:
        kind, given["policy"] = TrainedSplit if problem.traffic else Trained, load_policy(run[0])
    elif isinstance(name, str) and base in AGENTS:
        kind = AGENTS[base]
        if kind is Golden:
            kind, given["env"] = GoldenSplit if problem.traffic else Golden, _oracle_view(env)
        elif kind is BetaThompson and not problem.traffic:
            kind = BetaBernoulli
    elif names_factory(base):
        return build_with_factory(base, problem, seed, options)
    elif base.endswith(".zip"):
        raise InputError(
            f"{base} looks like a saved Stable-Baselines3 model, and opening one runs its pickled "
            "code. Load it yourself, as in PPO.load(…), and pass sb3_agent(model) to compare()."
        )
    else:
        hint = "Or give a training run's folder, or package.module:factory."
        raise unknown_name("agent", base, AGENTS, hint)
    if kind.needs_matrix and problem.is_large:
        raise UnsupportedProblemError(
            f"{needs_matrix('It', problem.num_ads)} {large_problem_advice()}"
        )
    check_names(f"{base} option", options, options_of(kind))
    return kind(problem, seed=seed, **given, **options)


def large_problem_advice() -> str:
    """Names the built-in agents that play a large problem."""
    able = [
        name
        for name, kind in AGENTS.items()
        if issubclass(kind, Agent) and not kind.needs_matrix and name != GOLDEN
    ]
    return f"These agents play so many ads: {', '.join(able)}."


def find_run(name: PathLike) -> tuple[Path, dict[str, Any]] | None:
    """The folder that `name` stands for, and its options. A built-in agent's name comes first."""
    text = os.fspath(name)
    # Unlike Path's, this test takes a name that is too long for a path.
    base, options = (text, {}) if os.path.isdir(text) else split_options(text)  # noqa: PTH112
    if not base or (isinstance(name, str) and base in AGENTS):
        return None
    folder = Path(base).expanduser()
    return (folder, options) if os.path.isdir(folder) else None  # noqa: PTH112


def problem_of(env: Any) -> Problem:
    """The public description of `env`, through any wrappers."""
    if isinstance(env, Problem):
        return env
    inner = getattr(env, "unwrapped", None)
    problem = getattr(inner, "problem", None)
    if problem is None and inner is not None and hasattr(inner, "get_attr"):
        problem = replace(inner.get_attr("problem")[0], num_envs=inner.num_envs)
    if not isinstance(problem, Problem):
        raise InputError(
            f"env must be a corads-gym environment or a Problem, got {type(env).__name__}. "
            'Make one with gym.make("corads_gym:CorrelatedAds-v0").'
        )
    return problem


def _oracle_view(env: Any) -> Any:
    inner = getattr(env, "unwrapped", None)
    if hasattr(type(inner), "true_means"):
        return inner
    if hasattr(inner, "get_attr"):
        return SubEnvironments(inner)
    raise InputError(
        "golden reads the true means, which a Problem does not hold. Make it from the environment."
    )
