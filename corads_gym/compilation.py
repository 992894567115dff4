"""Compilation of the inner loops. Numba is slow to load, so that waits until a kernel is called."""

import inspect
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, update_wrapper
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any, TypeVar, cast

import numpy as np

from corads_gym.source import source_digest

_Function = TypeVar("_Function", bound=Callable[..., Any])
_MOST_INTERPRETED = 200_000
"""The items that a process works through in Python, before compiling is the quicker way."""
_LOADING = threading.RLock()
_announcements: list[Callable[[], object]] = []
_interpreted_items = 0


def kernel(function: _Function) -> _Function:
    """Compile `function` on its first call, and cache the machine code on disk.

    Kernels check no bounds, so their callers check shapes and indices first.
    """
    return _compiled(function)


def threaded_kernel(function: _Function) -> _Function:
    """A `kernel` that lets other threads run meanwhile."""
    return _compiled(function, nogil=True)


def summing_kernel(function: _Function) -> _Function:
    """A `kernel` that may add up in any order, so that its sums vectorise."""
    return _compiled(function, fastmath={"reassoc"})


def inlined(function: _Function) -> _Function:
    """A `kernel` that is copied into its callers, where a call would cost more than its work."""
    return _compiled(function, inline="always")


def callable_from_kernels(module: ModuleType) -> None:
    """Let kernels call the plain functions of `module`, which Python still calls uncompiled."""
    from numba.extending import register_jitable

    for function in vars(module).values():
        if inspect.isfunction(function) and function.__module__ == module.__name__:
            register_jitable(error_model="numpy")(function)


def quickest(function: _Function, items: int) -> _Function:
    """A kernel as plain Python, while it and those before it have had few `items` to work through.

    A command on a small file then ends before numba would have loaded.
    """
    global _interpreted_items
    _interpreted_items += items
    if _interpreted_items > _MOST_INTERPRETED:
        return function
    # Machine integers wrap around in silence.
    return np.errstate(over="ignore")(_interpreted(function))


def _interpreted(function: _Function) -> _Function:
    """A kernel as plain Python, which calls the kernels of its module as plain Python too."""
    plain: Any = getattr(function, "py_func", function)
    names = dict(plain.__globals__)
    for name in names.keys() & plain.__code__.co_names:
        if hasattr(type(names[name]), "_numba_type_"):
            names[name] = _interpreted(names[name])
    return cast(_Function, FunctionType(plain.__code__, names))


def _compiled(function: _Function, **options: Any) -> _Function:
    return cast(_Function, _Kernel(function, options))


class _Kernel:
    """It stands in for numba's dispatcher, and makes that when it is first needed."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        update_wrapper(self, function)
        self.py_func, self._dispatcher = function, None
        # Numba checks only a kernel's own file, though the machine code holds the kernels and
        # constants of other files too. It names its cache after the function, so the name
        # carries the rest.
        function.__qualname__ += f"_{source_digest()}"
        self._options = options | {"error_model": "numpy", "no_cfunc_wrapper": True}

    def __call__(self, *arguments: Any) -> Any:
        return (self._dispatcher or self._loaded())(*arguments)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._loaded(), name)

    @property
    def _numba_type_(self) -> Any:
        return self._loaded()._numba_type_

    def _loaded(self) -> Any:
        with _LOADING:
            if self._dispatcher is None:
                self._dispatcher = _dispatcher(self.py_func, self._options)
                # Its own module calls it most, and need not go through this object again.
                self.py_func.__globals__[self.py_func.__name__] = self._dispatcher
            return self._dispatcher


def _dispatcher(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    import numba

    _listen_for_compiling()
    try:
        compiled = numba.njit(function, cache=True, **options)
    except RuntimeError:
        # Neither the package's folder nor the user's cache folder can be written to.
        return numba.njit(function, **options)
    # With NUMBA_DISABLE_JIT, it is the plain function.
    if hasattr(compiled, "stats"):
        _remove_outdated(compiled.stats.cache_path)
    return compiled


@cache
def _remove_outdated(cache_folder: str) -> None:
    """Numba has such a folder for each of ours, so it holds no other package's kernels."""
    for path in Path(cache_folder).glob("*.nb[ci]"):
        if source_digest() not in path.name:
            with suppress(OSError):
                path.unlink()


@contextmanager
def announcing(say: Callable[[], object]) -> Iterator[None]:
    """Call `say` once if kernels start to compile meanwhile, but for the reader's quick ones."""
    _announcements.append(say)
    try:
        yield
    finally:
        with suppress(ValueError):
            _announcements.remove(say)


@cache
def _listen_for_compiling() -> None:
    from numba.core import event

    class Announcer(event.Listener):  # type: ignore[misc]
        def on_start(self, started: Any) -> None:
            module = started.data["dispatcher"].py_func.__module__
            if _announcements and module.startswith("corads_") and ".reading." not in module:
                _announcements.pop()()

        def on_end(self, ended: Any) -> None:
            pass

    event.register("numba:compile", Announcer())


@kernel
def cache_sentinel() -> None:
    """It compiles after each install, which shows a process that its workers will compile too."""


def unrolled(num_ads: int, count: int) -> tuple[int, ...]:
    """An argument that tells a kernel the number of ads at compile time, or is empty.

    A tuple's length is part of its type, so a kernel that loops to `len(size)` is compiled for
    that length, with its loops unrolled. That repays the compilation on many episodes of few ads.
    """
    return (0,) * num_ads if num_ads <= 8 and count >= 1024 else ()
