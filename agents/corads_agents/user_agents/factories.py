"""Users' own agents, named as `package.module:factory`."""

import importlib
import inspect
import re
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, cast

import numpy as np

from corads_agents.base.agent import Agent
from corads_agents.user_agents.global_generators import imported_torch
from corads_agents.user_agents.one_episode import (
    OneEpisodeAdapter,
    plays_one_episode,
    sample_problem,
)
from corads_gym.errors import InputError
from corads_gym.model.problem import Problem

_METHODS = ("reset", "act", "observe")
_NUMBERS_OF_ADS = ("num_ads", "n_ads", "num_arms", "n_arms")
_NUMBERS_OF_FEATURES = ("num_features", "n_features")


def names_factory(name: str) -> bool:
    return re.fullmatch(r"\w+(\.\w+)*:\w+", name) is not None


def build_with_factory(
    factory: str | Callable[..., Any], problem: Problem, seed: int | None, options: dict[str, Any]
) -> Agent:
    """Call `factory(problem, **options)`, with `seed=` too if it takes one.

    An agent for one episode at a time is built anew for each episode.
    """
    build = imported_factory(factory) if isinstance(factory, str) else factory
    name = factory if isinstance(factory, str) else getattr(factory, "__name__", repr(factory))
    kind = getattr(build, "func", build)
    _refuse_bare_module(kind)
    call = partial(_call, build, name, options, plays_one_episode(kind))
    try:
        agent = kind if plays_one_episode(kind) else call(problem, seed)
    except (AttributeError, TypeError):
        # A function that makes agents for one episode may count on that episode's prior.
        if problem.prior or not plays_one_episode(agent := call(sample_problem(problem), seed)):
            raise
    if plays_one_episode(agent):
        is_seeded = bool({"seed", "rng"} & inspect.signature(build).parameters.keys())
        return OneEpisodeAdapter(problem, seed=seed, build=call, name=name, is_seeded=is_seeded)
    if missing := _missing_methods(agent):
        _refuse_bare_module(agent)
        raise InputError(
            f"{name} returned a {type(agent).__name__} with no {missing[0]}(). An agent needs "
            "choose() and update(ad, payoff), or reset(info), act(observation) and observe(info)."
        )
    return cast(Agent, agent)


def _missing_methods(agent: Any) -> list[str]:
    return [method for method in _METHODS if not callable(getattr(agent, method, None))]


def _refuse_bare_module(given: Any) -> None:
    """A torch module, or its class, can be called, and so would pass for a factory."""
    torch, kind = imported_torch(), given if isinstance(given, type) else type(given)
    is_module = torch is not None and issubclass(kind, torch.nn.Module)
    if is_module and _missing_methods(given) and not plays_one_episode(given):
        raise InputError(
            f"{kind.__name__} is a torch module, and not an agent. Call it from evaluate() in a "
            "subclass of corads_agents.Agent, and pass that class. docs/how-to/own-agent.md "
            "shows how."
        )


def _call(
    build: Callable[..., Any],
    name: str,
    options: dict[str, Any],
    by_name: bool,
    problem: Problem,
    seed: int | None,
) -> Any:
    """With `by_name`, it may ask for parts of the problem instead of the whole."""
    signature, leading = inspect.signature(build), [problem]
    if any(p.name == "seed" or p.kind is p.VAR_KEYWORD for p in signature.parameters.values()):
        options = {"seed": seed, **options}
    if by_name:
        known = {"problem": problem, "horizon": problem.horizon, "rng": np.random.default_rng(seed)}
        known |= dict.fromkeys(_NUMBERS_OF_ADS, problem.num_ads)
        for key in signature.parameters.keys() & _NUMBERS_OF_FEATURES:
            # Where visitors have no features, a default of this name is the class's own affair.
            if problem.num_features or signature.parameters[key].default is signature.empty:
                known[key] = problem.num_features
        options = {key: known[key] for key in known.keys() & signature.parameters} | options
        first = next(iter(signature.parameters.values()), None)
        if first is None or first.name in options or first.default is not first.empty:
            leading = []
    try:
        signature.bind(*leading, **options)
    except TypeError as error:
        raise InputError(
            f"Cannot call {name}: {error}. A factory takes the problem, then its options by name."
        ) from error
    return build(*leading, **options)


def imported_factory(name: str) -> Callable[..., Any]:
    module_name, attribute = name.split(":")
    if module_name.endswith(".py"):
        raise InputError(f"Name the module without .py, as in {module_name[:-3]}:{attribute}.")
    # An installed command does not search the working folder, as `python` would.
    if (here := str(Path.cwd())) not in sys.path:
        sys.path.append(here)
    try:
        module = importlib.import_module(module_name)
    except ImportError as error:
        raise InputError(
            f"Cannot import {module_name!r} for the agent {name!r}: {error}. "
            "Install it, or run from the folder that holds it."
        ) from error
    factory: Callable[..., Any] | None = getattr(module, attribute, None)
    if not callable(factory):
        raise InputError(f"{module_name} has no function or class {attribute!r}. Check the name.")
    return factory
