"""The one shape of a result: a JSON document, a summary in words and tables, and a report."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

from corads_gym.errors import unknown_name
from corads_gym.files import PathLike
from corads_gym.notebooks import cell_html, displayable
from corads_gym.phrases import counted
from corads_train.reports.latex import PaperTable, main_table
from corads_train.results.folder import (
    FORMAT,
    Document,
    Plan,
    RawTable,
    StoredResults,
    claim_folder,
    read_results,
    write_results,
)
from corads_train.results.summary import Summary, Table

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from corads_train.reports.drawing import Chart


class Reuse(NamedTuple):
    """How many of a comparison's blocks came from its folder."""

    reused: int
    blocks: int

    @staticmethod
    def total(parts: Iterable["Reuse | None"]) -> "Reuse | None":
        """That of several comparisons, if they had a folder."""
        counts = [part for part in parts if part is not None]
        return Reuse(*map(sum, zip(*counts, strict=True))) if counts else None


class Result(ABC):
    """Printing a result, or ending a notebook's cell with it, gives its tables.

    Attributes:
        failures: By name, why agents that raised or chose an invalid ad have no results.
        left_out: By name, why agents that a comparison has by default could not play.
    """

    failures: Mapping[str, str]
    left_out: Mapping[str, str]
    _plan: Plan
    _reuse: Reuse | None = None

    # A kind of result fills in what follows. It is private, as users see the subclasses.

    _kind: ClassVar[str]
    """Its `kind` in the JSON, by which `corads report` finds its class."""
    _footer: ClassVar[str] = ""
    """What the foot of the report tells a reader who has not seen the docs."""

    @abstractmethod
    def _document(self) -> dict[str, Any]:
        """Its own keys of the JSON document."""

    @abstractmethod
    def _heading(self) -> str:
        """What was run."""

    @abstractmethod
    def _answer(self) -> str:
        """What was found, in a sentence."""

    @abstractmethod
    def _tables(self) -> list[Table]:
        """The main one first."""

    def _warnings(self) -> list[str]:
        """Reasons to doubt the answer."""
        return []

    def _notes(self) -> list[str]:
        return []

    def _details(self) -> dict[str, Any]:
        """What the figures need beyond the JSON document."""
        return {}

    def _raw_table(self) -> RawTable | None:
        """The CSV file with every episode, chunk or experiment."""
        return None

    @staticmethod
    @abstractmethod
    def _records(results: Document) -> list[dict[str, Any]]:
        """The rows of `table.csv` and `to_frame`, from the JSON document alone."""

    @staticmethod
    @abstractmethod
    def _charts(results: Document, details: Document) -> Iterator["Chart"]:
        """The figures, the main one first, from the stored documents alone.

        It imports what draws them only when it is called, as matplotlib is slow to load.
        """

    @classmethod
    def _paper_table(cls, results: Document, details: Document) -> PaperTable:
        """The table of `table.tex`, from the stored documents alone."""
        return main_table(details)

    # All kinds share the rest.

    def to_dict(self) -> dict[str, Any]:
        """The document that `--json` prints."""
        header = {
            "format": FORMAT,
            "kind": self._kind,
            "failures": dict(self.failures),
            "left_out": dict(self.left_out),
        }
        return header | self._document()

    def to_frame(self) -> "pd.DataFrame":
        """The unrounded figures: a row for each agent, or in a sweep for each agent and value."""
        import pandas as pd

        frame = pd.DataFrame(self._frame_rows())
        empty = frame.columns[frame.isna().all()]
        return frame.astype(dict.fromkeys(empty, float))

    def plot(self, name: str | None = None) -> "Figure":
        """The report's main figure, or the one that has this name in its folder `figures`."""
        from corads_train.reports.drawing import house_style

        names = []
        with house_style():
            for chart in self._charts(self.to_dict(), self._summary_and_details()):
                if name in (None, chart.name):
                    # Labels take the style when they are first drawn.
                    chart.figure.draw_without_rendering()
                    return displayable(chart.figure)
                names.append(chart.name)
        raise unknown_name("figure", name, names)

    def save(self, folder: PathLike) -> Path:
        """Write the results, and the report drawn from them. Returns the report's path."""
        return self._write(claim_folder(folder, self._final_plan()))

    def __repr__(self) -> str:
        summary = self._summary()
        return str(summary._replace(notes=[*summary.notes, *self._reuse_notes()]))

    def _repr_html_(self) -> str:
        from corads_train.reports.page import table_html

        summary = self._summary()
        tables = "".join(table_html(table._asdict()) for table in summary.tables)
        return cell_html(
            summary.answer, summary.warnings, tables, [summary.heading, *summary.notes]
        )

    def _write(self, folder: Path) -> Path:
        """`save`, to a folder that is claimed already."""
        details = self._summary_and_details()
        write_results(folder, self._final_plan(), self.to_dict(), details, self._raw_table())
        return self._write_report(read_results(folder))

    @classmethod
    def _write_report(cls, stored: StoredResults) -> Path:
        from corads_train.reports.folder_report import write_report

        return write_report(stored, cls._charts, cls._records, cls._paper_table, cls._footer)

    def _final_plan(self) -> Plan:
        """An agent that failed leaves no fingerprint, so that it may come back mended."""
        failed = dict.fromkeys(self._plan.agents.keys() & self.failures.keys())
        return self._plan._replace(agents=self._plan.agents | failed)

    def _summary(self) -> Summary:
        failed = [
            f"{name} failed, and has no results: {why}" for name, why in self.failures.items()
        ]
        left_out = [f"{name} is left out. {why}" for name, why in self.left_out.items()]
        notes = [*self._notes(), *failed, *left_out]
        return Summary(self._heading(), self._answer(), self._tables(), notes, self._warnings())

    def _summary_and_details(self) -> dict[str, Any]:
        return self._summary().to_dict() | self._details()

    def _frame_rows(self) -> list[dict[str, Any]]:
        return self._records(self.to_dict())

    def _reuse_notes(self) -> list[str]:
        """They are of this run, and not of its results, so no stored file has them."""
        if self._reuse is None or not self._reuse.reused:
            return []
        share = f"{self._reuse.reused:,} of {counted(self._reuse.blocks, 'block')}"
        return [f"Reused {share} from the folder; --fresh plays them again."]
