"""A run's state between two rounds, in one file, so that its parts can never disagree."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from corads_agents.networks.archives import read_archive, write_archive
from corads_agents.networks.layers import Weights
from corads_gym import checks
from corads_gym.files import check_keys

FORMAT = 1
_BEST = "best/"


class Point(NamedTuple):
    """A point on the learning curve. The times are totals, and leave out validation."""

    steps: int
    regret: float
    seconds: float
    env_seconds: float


def best_point(curve: Sequence[Point]) -> Point:
    """The point with the least regret; of equals, the one that has trained longest."""
    return min(reversed(curve), key=lambda point: point.regret)


@dataclass
class Checkpoint:
    """What `rounds` rounds have led to.

    Attributes:
        references: The validation regret of the paper's agents.
        best: The acting weights at the curve's lowest point.
        state: The learner's.
    """

    references: dict[str, float]
    rounds: int = 0
    steps: int = 0
    seconds: float = 0.0
    env_seconds: float = 0.0
    curve: list[Point] = field(default_factory=list)
    best: Weights = field(default_factory=dict)
    state: Weights = field(default_factory=dict)


_HEADER = ("references", "rounds", "steps", "seconds", "env_seconds", "curve")


def write_checkpoint(checkpoint: Checkpoint, path: Path) -> None:
    header = {"format": FORMAT} | {key: getattr(checkpoint, key) for key in _HEADER}
    best = {_BEST + name: array for name, array in checkpoint.best.items()}
    write_archive(path, header, {**checkpoint.state, **best})


def read_checkpoint(path: Path) -> Checkpoint:
    header, arrays = read_archive(path)
    check_keys(header, _HEADER, FORMAT)
    return Checkpoint(
        {name: checks.real_number(name, value) for name, value in header["references"].items()},
        checks.whole_number("rounds", header["rounds"]),
        checks.whole_number("steps", header["steps"]),
        checks.real_number("seconds", header["seconds"]),
        checks.real_number("env_seconds", header["env_seconds"]),
        [Point(int(steps), *map(float, figures)) for steps, *figures in header["curve"]],
        {key.removeprefix(_BEST): arrays[key] for key in arrays if key.startswith(_BEST)},
        {key: arrays[key] for key in arrays if not key.startswith(_BEST)},
    )
