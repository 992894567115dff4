"""A log as a Minari data set, from which the environment can be recovered."""

import re
import shutil
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np

from corads_gym import Scenario
from corads_gym.errors import InputError
from corads_gym.files import make_folder
from corads_gym.scenarios.loading import has_function
from corads_train.errors import missing_extra
from corads_train.studies.recording.block import PER_SLOT, RecordedBlock
from corads_train.studies.recording.parquet_log import BlockWriter

try:
    import h5py  # noqa: F401
    import minari
    from minari.data_collector import EpisodeBuffer
    from minari.dataset.minari_storage import MinariStorage
    from minari.namespace import create_namespace, list_local_namespaces
    from minari.storage import get_dataset_path
except ImportError as error:
    need = f"A Minari data set needs {error.name}, which is not installed."
    raise missing_extra(need, "minari") from error

_ID = re.compile(r"(?:[-\w]{2,}(?:/[-\w]+)*/)?[-\w]+-v(?:0|[1-9]\d*)")


def _checked_folder(dataset_id: str, scenario: Scenario, overwrite: bool) -> Path:
    """Where Minari will look for this data set."""
    if not (isinstance(dataset_id, str) and _ID.fullmatch(dataset_id)):
        raise InputError(
            f"{dataset_id!r} is no Minari id. Write a name and a version, such as "
            "'corads/people/thompson-v0'. The first of several parts needs two letters or more."
        )
    if has_function(scenario):
        raise InputError(
            "A Minari data set cannot hold truth's noise function. Use a named noise, or write "
            "only a Parquet file."
        )
    folder = Path(get_dataset_path(dataset_id))
    if folder.exists() and not (overwrite and (folder / "data" / "metadata.json").is_file()):
        raise InputError(
            f"{folder} exists. Choose another id, or pass --overwrite (in Python, overwrite=True) "
            "to replace a data set."
        )
    return folder


@contextmanager
def minari_dataset(
    dataset_id: str,
    scenario: Scenario,
    observation: str,
    settings: Mapping[str, Any],
    overwrite: bool,
) -> Iterator[BlockWriter]:
    """It is built in a hidden folder, and appears only once it is whole."""
    folder = _checked_folder(dataset_id, scenario, overwrite)
    env = gym.make(scenario.env_id, scenario=scenario, observation=observation)
    with tempfile.TemporaryDirectory(prefix=".", dir=make_folder(get_dataset_path())) as hidden:
        built = make_folder(Path(hidden) / "new")
        storage = MinariStorage.new(
            built / "data", env.observation_space, env.action_space, env.spec, "hdf5"
        )
        agents = ", ".join(settings["agents"])
        storage.update_metadata(
            {
                "dataset_id": dataset_id,
                "minari_version": minari.__version__,
                "algorithm_name": agents,
                "description": f"{agents} on {scenario.name}, written by corads record.",
                "requirements": ["corads-gym"],
                "corads": dict(settings),
            }
        )

        def write(block: RecordedBlock, first_episode: int, agent: str | None) -> None:
            stored = storage.total_episodes
            storage.update_episodes(_episodes(block, bool(scenario.slots)))
            if agent is not None:
                added = range(stored, storage.total_episodes)
                storage.update_episode_metadata([{"agent": agent}] * len(added), added)

        yield write

        namespace = dataset_id.rpartition("/")[0]
        if namespace and namespace not in list_local_namespaces():
            create_namespace(namespace)
        if folder.exists():
            shutil.move(folder, Path(hidden) / "old")
        shutil.move(built, folder)


def _episodes(block: RecordedBlock, is_slate: bool) -> Iterator[Any]:
    """As in Minari's own data sets, `infos` has an entry for the reset before the steps'."""
    assert block.rewards is not None
    columns = {
        name: values[:, :, 0] if name in PER_SLOT and not is_slate else values
        for name, values in block.columns.items()
    }
    ads, ends = columns.pop("ad").astype(np.int64), np.zeros(block.rewards.shape[1], np.bool_)
    ends[-1] = True
    for episode, rewards in enumerate(block.rewards):
        seen = block.observations
        yield EpisodeBuffer(
            observations={key: part[episode] for key, part in seen.items()}
            if isinstance(seen, dict)
            else seen[episode],
            actions=ads[episode],
            rewards=rewards,
            terminations=ends,
            truncations=np.zeros_like(ends),
            infos={name: _after_blank(values[episode]) for name, values in columns.items()},
        )


def _after_blank(steps: Any) -> Any:
    blank = {"f": np.nan, "i": -1, "b": False}[steps.dtype.kind]
    return np.concatenate([np.full_like(steps[:1], blank), steps])
