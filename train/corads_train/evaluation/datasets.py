"""The recorded payoffs that a study or a training run is given, by name."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from corads_gym import PayoffTable
from corads_gym.errors import InputError
from corads_gym.forecasting.table_input import as_reading, as_table


class Dataset(NamedTuple):
    """A table, and in a few lines how it was read, if it was."""

    table: PayoffTable
    reading: list[str]


def name_files(paths: list[Any]) -> dict[str, Any]:
    """Files by their stems; where two share a stem, by their paths."""
    stems = [Path(path).stem for path in paths]
    named = {
        stem if stems.count(stem) == 1 else str(path): path
        for stem, path in zip(stems, paths, strict=True)
    }
    if len(named) < len(paths):
        raise InputError("A file is named twice. Name each once.")
    return named


def named_datasets(payoffs: Any) -> dict[str, Dataset]:
    if isinstance(payoffs, str | os.PathLike):
        payoffs = [payoffs]
    if isinstance(payoffs, list | tuple) and all(isinstance(p, str | os.PathLike) for p in payoffs):
        payoffs = name_files(list(payoffs))
    if not isinstance(payoffs, Mapping):
        payoffs = {"payoffs": payoffs}
    if not payoffs:
        raise InputError("payoffs is empty. Give at least one file or table.")
    return {str(name): _dataset(source) for name, source in payoffs.items()}


def _dataset(source: Any) -> Dataset:
    if (reading := as_reading(source)) is None:
        return Dataset(as_table(source), [])
    return Dataset(reading.table, reading.describe().splitlines())
