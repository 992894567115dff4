"""Compilation of the inner loops."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

import numba
from numba.core import event

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Compile `function` on its first call, and cache the machine code on disk.

    Kernels check no bounds, so their callers check shapes and indices first.
    """
    return _compiled(function)


def summing_kernel(function: _Function) -> _Function:
    """A `kernel` that may add up in any order, so that its sums vectorise."""
    return _compiled(function, fastmath={"reassoc"})


def inlined(function: _Function) -> _Function:
    """A `kernel` that is copied into its callers, where a call would cost more than its work."""
    return _compiled(function, inline="always")


def _compiled(function: _Function, **options: Any) -> _Function:
    options |= {"error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        compiled = numba.njit(function, cache=True, **options)
    except RuntimeError:
        # Neither the package's folder nor the user's cache folder can be written to.
        compiled = numba.njit(function, **options)
    return cast(_Function, compiled)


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
