"""Compilation of the inner loops."""

import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import register_jitable

from corads_gym.source import source_digest

_Function = TypeVar("_Function", bound=Callable[..., Any])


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
    for function in vars(module).values():
        if inspect.isfunction(function) and function.__module__ == module.__name__:
            register_jitable(error_model="numpy")(function)


def _compiled(function: _Function, **options: Any) -> _Function:
    options |= {"error_model": "numpy", "no_cfunc_wrapper": True}
    # Numba checks only a kernel's own file, though the machine code holds the kernels and constants
    # of other files too. It names its cache after the function, so the name carries the rest.
    function.__qualname__ += f"_{source_digest()}"
    try:
        compiled = numba.njit(function, cache=True, **options)
    except RuntimeError:
        # Neither the package's folder nor the user's cache folder can be written to.
        return cast(_Function, numba.njit(function, **options))
    # With NUMBA_DISABLE_JIT, it is the plain function.
    if hasattr(compiled, "stats"):
        _remove_outdated(compiled.stats.cache_path)
    return cast(_Function, compiled)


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
    with event.install_listener("numba:compile", _Announcer(say)):
        yield


class _Announcer(event.Listener):  # type: ignore[misc]
    def __init__(self, say: Callable[[], object]) -> None:
        self._unsaid = [say]

    def on_start(self, started: Any) -> None:
        module = started.data["dispatcher"].py_func.__module__
        if self._unsaid and module.startswith("corads_") and ".reading." not in module:
            self._unsaid.pop()()

    def on_end(self, ended: Any) -> None:
        pass


@kernel
def cache_sentinel() -> None:
    """It compiles after each install, which shows a process that its workers will compile too."""


def unrolled(num_ads: int, count: int) -> tuple[int, ...]:
    """An argument that tells a kernel the number of ads at compile time, or is empty.

    A tuple's length is part of its type, so a kernel that loops to `len(size)` is compiled for
    that length, with its loops unrolled. That repays the compilation on many episodes of few ads.
    """
    return (0,) * num_ads if num_ads <= 8 and count >= 1024 else ()
