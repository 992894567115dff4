"""The recorded payoffs that a study or a training run is given, by name."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from corads_gym import PayoffTable
from corads_gym.errors import InputError
from corads_gym.forecasting.table_input import as_reading, as_table
from corads_gym.table import as_gains, with_goal


class Dataset(NamedTuple):
    """A table of which more is better, and in a few lines how it was read, if it was.

    Attributes:
        is_negated: Whether less was better, so that the table holds the payoffs' negatives.
    """

    table: PayoffTable
    reading: list[str]
    warnings: tuple[str, ...] = ()
    is_negated: bool = False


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


def named_datasets(payoffs: Any, minimise: bool = False) -> dict[str, Dataset]:
    if isinstance(payoffs, str | os.PathLike):
        payoffs = [payoffs]
    if isinstance(payoffs, list | tuple) and all(isinstance(p, str | os.PathLike) for p in payoffs):
        payoffs = name_files(list(payoffs))
    if not isinstance(payoffs, Mapping):
        payoffs = {"payoffs": payoffs}
    if not payoffs:
        raise InputError("payoffs is empty. Give at least one file or table.")
    return {str(name): _dataset(source, minimise) for name, source in payoffs.items()}


def _dataset(source: Any, minimise: bool) -> Dataset:
    reading = as_reading(source, minimise)
    table = with_goal(as_table(reading or source), minimise)
    lines, warnings = (reading.describe().splitlines(), reading.warnings) if reading else ([], ())
    return Dataset(as_gains(table), lines, warnings, table.minimise)
