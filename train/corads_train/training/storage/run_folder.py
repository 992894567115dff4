"""A run's folder: claiming it, and its files."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock, Timeout

from corads_agents.networks.archives import reporting_damage
from corads_agents.networks.saved_policy import POLICY_FILE, SavedPolicy, load_policy, save_policy
from corads_gym.errors import InputError
from corads_gym.files import check_keys, read_settings, to_json, write_atomically
from corads_gym.scenarios.display_name import display_name
from corads_train.results.folder import versions
from corads_train.training.recipes.recipe import Recipe
from corads_train.training.storage.checkpoint import Checkpoint, best_point, read_checkpoint
from corads_train.training.storage.curve import curve_csv, curve_pictures

FORMAT = 3
"""Format 2 adds `payoffs` and the setting `observation`. Format 3 adds the GRU's settings."""
RUN_FILE = "run.json"
SCENARIO_FILE = "scenario.json"
CHECKPOINT_FILE = "checkpoint.npz"
TENSORBOARD_FOLDER = "tensorboard"
IMITATION_FOLDER = "before-rl"
_LOCK_FILE = ".lock"
_PARTIAL_FILES = ".*.partial"


@contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """Keep other processes from training in `folder`. The system frees it if this one is killed."""
    lock = FileLock(folder / _LOCK_FILE, timeout=0)
    try:
        lock.acquire()
    except Timeout:
        raise InputError(f"Another process is training in {folder}. Wait, or stop it.") from None
    try:
        for leftover in folder.glob(_PARTIAL_FILES):
            leftover.unlink()
        yield
    finally:
        lock.release()


def require_unused(folder: Path) -> None:
    if (folder / RUN_FILE).exists():
        raise InputError(
            f"{folder} already holds a run. Go on with it with --resume, or choose another folder."
        )
    if any(each.name != _LOCK_FILE and not each.match(_PARTIAL_FILES) for each in folder.iterdir()):
        raise InputError(f"{folder} is not empty. Choose another folder.")


def write_recipe(recipe: Recipe, folder: Path) -> None:
    record = {"format": FORMAT, **recipe.to_dict(), "versions": versions()}
    write_atomically(folder / RUN_FILE, to_json(record))


def read_recipe(folder: Path) -> Recipe:
    path = folder / RUN_FILE
    if not path.is_file():
        raise InputError(
            f"{folder} holds no run to resume. Check the path, or leave out --resume to start one."
        )
    if (folder / POLICY_FILE).exists() and not (folder / CHECKPOINT_FILE).exists():
        raise InputError(
            f"{folder} has lost its {CHECKPOINT_FILE}, so it cannot go on. Its policy still "
            "plays. Restore the file, or start a new run in another folder."
        )
    record = read_settings(path)
    with reporting_damage(path):
        check_keys(record, ("algorithm", "scenario", "settings", "payoffs", "versions"), FORMAT)
        return Recipe.from_dict(record)


def publish(recipe: Recipe, checkpoint: Checkpoint, best: SavedPolicy, folder: Path) -> None:
    """Write the files that follow from the checkpoint."""
    save_policy(best, folder)
    if recipe.payoffs is None:
        write_atomically(folder / SCENARIO_FILE, to_json(recipe.to_dict()["scenario"]))
    write_atomically(folder / "curve.csv", curve_csv(checkpoint.curve))
    scenario = display_name(recipe.scenario)
    title = f"{recipe.algorithm}, {recipe.settings.network} network, on {scenario}"
    for suffix, picture in curve_pictures(checkpoint.curve, checkpoint.references, title).items():
        write_atomically(folder / f"curve.{suffix}", picture)


def kept_the_imitation(folder: Path) -> bool:
    """Whether the saved weights are those with which the imitation ended."""
    if not (folder / IMITATION_FOLDER / POLICY_FILE).exists():
        return False
    saved, imitated = (load_policy(each).weights for each in (folder, folder / IMITATION_FOLDER))
    return all(np.array_equal(saved[name], imitated[name]) for name in saved)


def summary(folder: Path) -> dict[str, Any]:
    """What `corads train --json` prints about a finished run."""
    checkpoint = read_checkpoint(folder / CHECKPOINT_FILE)
    best = best_point(checkpoint.curve)
    return {
        "format": 1,
        "run": str(folder),
        "steps": checkpoint.steps,
        "best_steps": best.steps,
        "validation_regret": best.regret,
        "references": checkpoint.references,
        "seconds": checkpoint.seconds,
        "env_seconds": checkpoint.env_seconds,
    }
