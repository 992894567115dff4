"""What comparisons, back-tests and sweeps have in common."""

import json
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from corads_gym.errors import unknown_name
from corads_gym.files import PathLike, to_json, write_atomically
from corads_gym.notebooks import cell_html, displayable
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
from corads_train.results.records import records
from corads_train.results.summary import Summary

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


class Reuse(NamedTuple):
    """How many of a comparison's blocks came from its folder."""

    reused: int
    blocks: int

    def __str__(self) -> str:
        remedy = "; --fresh plays them again" if self.reused else ""
        return f"Reused {self.reused:,} of {counted(self.blocks, 'block')} from the folder{remedy}."


class Result(ABC):
    """Printing a result, or ending a notebook's cell with it, gives its tables.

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

    def to_frame(self) -> "pd.DataFrame":
        """The unrounded figures: a row for each agent, or in a sweep for each agent and value."""
        import pandas as pd

        frame = pd.DataFrame(self._rows())
        empty = frame.columns[frame.isna().all()]
        return frame.astype(dict.fromkeys(empty, float))

    def plot(self, name: str | None = None) -> "Figure":
        """The report's main figure, or the one that has this name in its folder `figures`."""
        from corads_train.reports.drawing import house_style
        from corads_train.reports.folder_report import charts

        names = []
        with house_style():
            for chart in charts(self.to_dict(), self._summary().to_dict() | self._details()):
                if name in (None, chart.name):
                    # Labels take the style when they are first drawn.
                    chart.figure.draw_without_rendering()
                    return displayable(chart.figure)
                names.append(chart.name)
        raise unknown_name("figure", name, names)

    def _rows(self) -> list[dict[str, Any]]:
        return records(self.to_dict())

    def _repr_html_(self) -> str:
        from corads_train.reports.page import table_html

        summary = self._summary()
        tables = "".join(table_html(table._asdict()) for table in summary.tables)
        return cell_html(summary.answer, tables, [summary.heading, *summary.notes])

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
