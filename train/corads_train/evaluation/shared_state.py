"""Whether the objects of a user's agent may share what they learn.

A new object for each play keeps nothing apart if they all write to one class attribute, global or
model. That cannot be prevented, so it is looked for, and reported.
"""

import hashlib
import inspect
import numbers
import sys
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from corads_agents.user_agents.factories import imported_factory
from corads_gym.source import PACKAGES
from corads_train.evaluation.fingerprints import is_library
from corads_train.evaluation.loop import AgentSpec, factory_name

TRIAL_STEPS = 50
"""About the steps of a play for `may_share_state`, where a whole one would be long."""
_MOST_OBJECTS = 20_000


class Trace(Protocol):
    """What two plays are compared by."""

    @property
    def first_choices(self) -> Any: ...

    @property
    def payoff(self) -> Any: ...


def may_share_state(spec: AgentSpec, play_once: Callable[[AgentSpec], Trace]) -> bool:
    """Play one record twice with one seed, and see whether the second play leaves a trace.

    It may choose otherwise, as unseeded chance does too. Or it may change numbers that outlive it,
    which shows even a shared model that has settled. A log only grows, and a cache stays as it is.
    """
    first = play_once(spec)
    before = _lasting_numbers(spec)
    second = play_once(spec)
    after = _lasting_numbers(spec)
    same_choices = np.allclose(first.first_choices, second.first_choices, rtol=0, atol=1e-6)
    if not (same_choices and np.array_equal(first.payoff, second.payoff)):
        return True
    return any(before[key] != after[key] for key in before.keys() & after.keys())


def _lasting_numbers(spec: AgentSpec) -> dict[tuple[object, ...], bytes]:
    """A digest of each table of numbers that the factory can reach, by its path and its size."""
    name = factory_name(spec)
    factory = spec if name is None else imported_factory(name)
    found = {}
    for path, thing in islice(_reachable(factory), _MOST_OBJECTS):
        if (table := _as_numbers(thing)) is not None and table.size > 1:
            found[(*path, table.size)] = hashlib.sha256(table.tobytes()).digest()
    return found


def _reachable(root: object) -> Iterator[tuple[tuple[object, ...], object]]:
    queue: list[tuple[tuple[object, ...], object]] = [((), root)]
    seen = {id(root)}
    for path, thing in queue:
        yield path, thing
        for name, part in islice(_parts(thing), _MOST_OBJECTS):
            if id(part) not in seen and not isinstance(part, str | numbers.Number):
                seen.add(id(part))
                queue.append(((*path, name), part))


def _parts(thing: Any) -> Iterator[tuple[object, object]]:
    """What `thing` refers to. The code of libraries is not followed, but their objects are."""
    if isinstance(thing, dict):
        yield from thing.items()
    elif isinstance(thing, list | tuple):
        yield from enumerate(thing)
    elif isinstance(thing, partial):
        yield from enumerate([thing.func, thing.args, thing.keywords])
    elif inspect.ismethod(thing):
        yield from enumerate([thing.__self__, thing.__func__])
    elif inspect.isfunction(thing):
        if _is_users(thing):
            yield from _variables(thing)
    elif inspect.isclass(thing):
        if _is_users(thing):
            yield from [*vars(thing).items(), ("bases", thing.__bases__)]
    elif not inspect.ismodule(thing):
        yield from [*getattr(thing, "__dict__", {}).items(), ("class", type(thing))]


def _variables(function: Any) -> Iterator[tuple[object, object]]:
    yield from enumerate([function.__defaults__, function.__kwdefaults__])
    yield from ((name, function.__globals__.get(name)) for name in function.__code__.co_names)
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        try:
            yield name, cell.cell_contents
        except ValueError:
            continue


def _is_users(code: Any) -> bool:
    module = str(code.__module__)
    path = Path(str(getattr(sys.modules.get(module), "__file__", "")))
    return not (
        is_library(path) or module.partition(".")[0] in {*PACKAGES, *sys.stdlib_module_names}
    )


def _as_numbers(thing: Any) -> Any:
    """An array, a tensor's values, or a list or dict of numbers, as an array; else `None`."""
    if isinstance(thing, np.ndarray):
        return None if thing.dtype.hasobject else thing
    if hasattr(type(thing), "detach") and hasattr(type(thing), "is_sparse"):
        return None if thing.is_sparse else thing.detach().cpu().double().numpy()
    values = list(thing.values()) if isinstance(thing, dict) else thing
    if isinstance(values, list) and all(isinstance(each, numbers.Real) for each in values):
        return np.array(values, np.float64)
    return None
