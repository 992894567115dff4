"""The entry to training: from arguments to a finished run."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import torch

from corads_gym.files import PathLike, make_folder
from corads_gym.scenarios.loading import ScenarioLike
from corads_train.training.recipes.recipe import new_recipe, read_config, resumed
from corads_train.training.run import Run
from corads_train.training.schedule import Schedule
from corads_train.training.storage.run_folder import (
    claimed,
    read_recipe,
    require_unused,
    write_recipe,
)


def train(
    algorithm: str = "ppo",
    scenario: ScenarioLike | None = None,
    *,
    out: PathLike,
    payoffs: Any = None,
    config: PathLike | None = None,
    resume: bool = False,
    progress: bool = False,
    **settings: Any,
) -> Path:
    """Train a policy in the new folder `out`, which then names it as an agent.

    Args:
        algorithm: "ppo", "a2c", "dqn" or "recurrent-ppo".
        scenario: By default "people".
        payoffs: Recorded payoffs to train on instead, as for `backtest`.
        config: A TOML file of the scenario and settings. Arguments take precedence over it.
        resume: Go on with the run in `out` from its last checkpoint.
        settings: Such as `steps=`, `seed=`, `network=` and `reward=` (see
            docs/reference/training.md), and the overrides of `load_scenario`, such as `horizon=`.
            `None` leaves one unset.
    """
    requested = {} if config is None else read_config(config, algorithm)
    arguments = {"scenario": scenario, "payoffs": payoffs, **settings}
    requested |= {key: value for key, value in arguments.items() if value is not None}
    if resume:
        recipe = resumed(read_recipe(Path(out).expanduser()), algorithm, requested)
    else:
        recipe = new_recipe(algorithm, requested)
    schedule, folder = Schedule(recipe), make_folder(out)
    if not resume:
        # Before the claim, so as to leave no lock file in a folder that is someone else's.
        require_unused(folder)
    with claimed(folder), _one_thread():
        if not resume:
            require_unused(folder)
            write_recipe(recipe, folder)
        try:
            Run(recipe, schedule, folder).finish(progress)
        except KeyboardInterrupt:
            raise KeyboardInterrupt(f"Add --resume to go on with the run in {folder}.") from None
    return folder


@contextmanager
def _one_thread() -> Iterator[None]:
    """Networks this small gain nothing from threads, and one gives the same sums on any machine."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)
