"""What comparisons, back-tests and sweeps have in common."""

import json
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from corads_gym.files import PathLike, to_json, write_atomically
from corads_gym.phrases import counted
from corads_train.results.folder import (
    DETAILS_FILE,
    FORMAT,
    RESULTS_FILE,
    Plan,
    claim_folder,
    versions,
    write_csv,
)
from corads_train.results.summary import Summary


class Reuse(NamedTuple):
    """How many of a comparison's blocks came from its folder."""

    reused: int
    blocks: int

    def __str__(self) -> str:
        remedy = "; --fresh plays them again" if self.reused else ""
        return f"Reused {self.reused:,} of {counted(self.blocks, 'block')} from the folder{remedy}."


class Result(ABC):
    """Printing a result gives its tables.

    Attributes:
        failures: By name, why agents that raised or chose an invalid ad have no results.
        left_out: By name, why agents of the default lineup could not play.
    """

    failures: Mapping[str, str]
    left_out: Mapping[str, str]
    _plan: Plan
    _reuse: Reuse | None = None

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """The document that `--json` prints."""

    @abstractmethod
    def _summary(self) -> Summary: ...

    @abstractmethod
    def _details(self) -> dict[str, Any]:
        """What the figures need beyond `to_dict`."""

    @abstractmethod
    def _records(self) -> tuple[str, Iterable[Sequence[Any]]]:
        """The name and rows of the CSV file with every episode or chunk."""

    def save(self, folder: PathLike) -> Path:
        """Write the results, and the report drawn from them. Returns the report's path."""
        from corads_train.reports.folder_report import report

        marks = {
            name: None if name in self.failures else mark
            for name, mark in self._plan.agents.items()
        }
        place = claim_folder(folder, self._plan._replace(agents=marks))
        name, rows = self._records()
        write_csv(place / name, rows)
        details = {"format": FORMAT, **self._summary().to_dict(), **self._details()}
        write_atomically(place / DETAILS_FILE, json.dumps(details, allow_nan=False))
        write_atomically(place / RESULTS_FILE, to_json(self.to_dict() | {"versions": versions()}))
        return report(place)

    def __repr__(self) -> str:
        summary = self._summary()
        return str(
            summary._replace(notes=[*summary.notes, str(self._reuse)]) if self._reuse else summary
        )

    def _absences(self) -> list[str]:
        return [
            *(f"{name} failed, and has no results: {why}" for name, why in self.failures.items()),
            *(f"{name} is left out. {why}" for name, why in self.left_out.items()),
        ]

    def _header(self, kind: str) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "kind": kind,
            "failures": dict(self.failures),
            "left_out": dict(self.left_out),
        }
