"""The benchmarks' training runs. They are kept in runs/, to be resumed or reused."""

from pathlib import Path
from typing import Any

from corads_train import train
from corads_train.training.storage.run_folder import IMITATION_FOLDER, RUN_FILE

RUNS = Path("runs")
RECIPES = Path(__file__).parent.parent / "train"


def trained(name: str, algorithm: str = "ppo", **settings: Any) -> Path:
    folder = RUNS / name
    resume = (folder / RUN_FILE).exists()
    return train(algorithm, out=folder, resume=resume, progress=True, **settings)


def from_recipe(name: str) -> Path:
    return trained(name, config=RECIPES / f"{name}.toml")


def before_rl(name: str) -> Path:
    """The policy of this recipe as its imitation ends."""
    return from_recipe(name) / IMITATION_FOLDER
