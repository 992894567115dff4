"""Random streams that never overlap."""

from enum import IntEnum

import numpy as np

from corads_gym import checks


class Stream(IntEnum):
    """What a stream is for.

    Users give one seed to several things. With no purpose in the key, an agent seeded 0 would
    draw the very numbers from which an environment seeded 0 drew its hidden means.
    """

    AGENT = 1
    COMPARISON = 2
    TRAINING = 3
    VALIDATION = 4
    BACKTEST = 5
    EXPERIMENTS = 6
    RESAMPLING = 7
    SEPARATE_PLAYS = 8
    GLOBAL_GENERATORS = 9
    VISITORS = 10
    FOLDS = 11
    LOG_BACKTEST = 12
    RECORDING = 13


def derive_seed(seed: int | None, stream: Stream, *position: int) -> int:
    """A seed of its own for one `position` in `stream`. `None` takes fresh entropy."""
    entropy = None if seed is None else checks.whole_number("seed", seed, minimum=0)
    sequence = np.random.SeedSequence(entropy, spawn_key=(int(stream), *position))
    return int(sequence.generate_state(1, np.uint64)[0])


def seed_pair(seed: int, stream: Stream, *position: int) -> tuple[int, int]:
    """Two seeds for one `position`: as a rule the environment's, and then the agent's."""
    return derive_seed(seed, stream, *position, 0), derive_seed(seed, stream, *position, 1)
