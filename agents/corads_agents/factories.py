"""Users' own agents, named as `package.module:factory`."""

import importlib
import inspect
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, cast

from corads_agents.agent import Agent
from corads_gym.errors import InputError
from corads_gym.model.problem import Problem

_METHODS = ("reset", "act", "observe")


def names_factory(name: str) -> bool:
    return re.fullmatch(r"\w+(\.\w+)*:\w+", name) is not None


def build_with_factory(
    factory: str | Callable[..., Any], problem: Problem, seed: int | None, options: dict[str, Any]
) -> Agent:
    """Call `factory(problem, **options)`, with `seed=` too if it takes one."""
    build = _imported(factory) if isinstance(factory, str) else factory
    name = factory if isinstance(factory, str) else getattr(factory, "__name__", repr(factory))
    signature = inspect.signature(build)
    if any(p.name == "seed" or p.kind is p.VAR_KEYWORD for p in signature.parameters.values()):
        options = {"seed": seed, **options}
    try:
        signature.bind(problem, **options)
    except TypeError as error:
        raise InputError(
            f"Cannot call {name}: {error}. A factory takes the problem, then its options by name."
        ) from error
    agent = build(problem, **options)
    if missing := [method for method in _METHODS if not callable(getattr(agent, method, None))]:
        raise InputError(
            f"{name} returned a {type(agent).__name__} with no {missing[0]}(). "
            "An agent needs reset(info), act(observation) and observe(info)."
        )
    return cast(Agent, agent)


def _imported(name: str) -> Callable[..., Any]:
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
