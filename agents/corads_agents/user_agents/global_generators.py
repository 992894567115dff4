"""The generators that users' agents may draw from unasked: Python's, NumPy's and torch's."""

import random
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

# A Dask worker runs tasks in threads, which share these generators.
_IN_USE = threading.RLock()


def imported_torch() -> Any:
    """The module if the user's code has imported it, or `None`. We never import it here."""
    torch = sys.modules.get("torch")
    return torch if hasattr(torch, "get_rng_state") else None


def seed_global_generators(seed: int) -> None:
    random.seed(seed)
    np.random.seed(seed % 2**32)  # noqa: NPY002
    if (torch := imported_torch()) is not None:
        torch.manual_seed(seed)


class GlobalGenerators:
    """An agent's own state of those generators, apart from that of the program around it."""

    def __init__(self) -> None:
        self._states = _current_states()

    @contextmanager
    def in_use(self) -> Iterator[None]:
        with _IN_USE:
            outside = _current_states()
            _restore(self._states)
            try:
                yield
            finally:
                self._states = _current_states()
                _restore(outside)


class _States(NamedTuple):
    python: Any
    numpy: Any
    torch: Any


def _current_states() -> _States:
    torch = imported_torch()
    numpy_state = np.random.get_state()  # noqa: NPY002
    return _States(random.getstate(), numpy_state, torch and torch.get_rng_state())


def _restore(states: _States) -> None:
    random.setstate(states.python)
    np.random.set_state(states.numpy)  # noqa: NPY002
    if states.torch is not None:
        imported_torch().set_rng_state(states.torch)
