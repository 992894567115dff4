"""The result of a sweep: its numbers and its table."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from corads_train.reports.latex import TIES_NOTE, PaperTable, main_table, ties_with_best
from corads_train.results import formatting
from corads_train.results.folder import Document, RawTable
from corads_train.results.records import flat
from corads_train.results.significance import Estimate
from corads_train.results.summary import Table
from corads_train.studies.backtest.result import Backtest
from corads_train.studies.comparison.result import Comparison
from corads_train.studies.ranking import Ranking
from corads_train.studies.result import Result

if TYPE_CHECKING:
    from corads_train.reports.drawing import Chart


def setting_name(agent: str, option: str, value: Any) -> str:
    return f"{agent},{option}={value_text(value)}"


class Sweep(Result):
    """Agents' results at each value of an option.

    Attributes:
        result: The comparison or back-test in which every setting is an agent of its own.
    """

    _kind = "sweep"
    _footer = Ranking._footer

    def __init__(
        self,
        option: str,
        values: tuple[Any, ...],
        agents: tuple[str, ...],
        result: Comparison | Backtest,
    ) -> None:
        self.option, self.values, self.agents, self.result = option, values, agents, result
        self.failures, self.left_out, self._plan = result.failures, result.left_out, result._plan
        self._measure, self._reuse = result._measure.key, result._reuse

    def _document(self) -> dict[str, Any]:
        document = self._settings_document()
        return document | {
            "option": self.option,
            "values": list(map(_plain, self.values)),
            "measure": self._measure,
            "series": self._series(document["agents"]),
        }

    def _settings_document(self) -> dict[str, Any]:
        """The JSON keys of a ranking in which each agent at each value is an agent of its own."""
        return self.result._document()

    def _figures_by_setting(self) -> dict[str, dict[str, Any]]:
        """Its key `agents` alone."""
        return self.result._figures_by_agent()

    def _series(self, by_setting: Document) -> dict[str, list[dict[str, Any]]]:
        """For each agent, its figures at each value at which it did not fail."""
        series: dict[str, list[dict[str, Any]]] = {agent: [] for agent in self.agents}
        for agent, points in series.items():
            for value in self.values:
                if (name := setting_name(agent, self.option, value)) in by_setting:
                    points.append({"value": _plain(value), **by_setting[name]})
        return series

    def _frame_rows(self) -> list[dict[str, Any]]:
        series = self._series(self._figures_by_setting()).items()
        return [flat({"agent": agent, **point}) for agent, points in series for point in points]

    def _heading(self) -> str:
        return self.result._heading()

    def _answer(self) -> str:
        return self.result._answer()

    def _tables(self) -> list[Table]:
        by_setting, rows = self._figures_by_setting(), []
        for value in self.values:
            names = [setting_name(agent, self.option, value) for agent in self.agents]
            rows.append([value_text(value), *(self._cell(by_setting.get(name)) for name in names)])
        note = f"{formatting.measure_title(self._measure)}, with a 95% interval."
        return [Table([self.option, *self.agents], rows, note)]

    def _cell(self, figures: dict[str, Any] | None) -> str:
        if figures is None:
            return "failed"
        mean, interval = figures[self._measure], figures[f"{self._measure}_interval"]
        if interval is None:
            return f"{mean:.4g}"
        margin = interval[1] - mean
        return formatting.with_margin(Estimate(mean, None, margin), formatting.decimals_for(margin))

    def _notes(self) -> list[str]:
        notes = self._model_notes()
        for agent, points in self._series(self._figures_by_setting()).items():
            share = points[0].get("forced_share", 0) if points else 0
            if share > 0.5 and self.option != "forced":
                notes.append(
                    f"{agent}: {share:.0%} of its steps were forced plays, which the belief does "
                    "not sway."
                )
        return notes

    def _model_notes(self) -> list[str]:
        result = self.result
        return result._model_notes() if isinstance(result, Comparison) else result._notes()

    def _raw_table(self) -> RawTable:
        return self.result._raw_table()

    @staticmethod
    def _records(results: Document) -> list[dict[str, Any]]:
        return Ranking._records(results)

    @classmethod
    def _paper_table(cls, results: Document, details: Document) -> PaperTable:
        winners = {
            (results["values"].index(point["value"]), column)
            for column, (agent, points) in enumerate(results["series"].items(), start=1)
            for point in points
            if agent not in Ranking._references and ties_with_best(point)
        }
        return main_table(details, note=TIES_NOTE)._replace(bold=winners)

    @staticmethod
    def _charts(results: Document, details: Document) -> Iterator["Chart"]:
        from corads_train.studies.sweep.figures import figures

        return figures(results, details)


def value_text(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    value = _plain(value)
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _plain(value: Any) -> Any:
    """`value` as JSON can hold it."""
    if isinstance(value, np.ndarray | list | tuple):
        return [_plain(each) for each in value]
    if isinstance(value, np.generic):
        return value.item()
    if value is None or isinstance(value, str | int | float | dict):
        return value
    return str(getattr(value, "__name__", getattr(value, "name", value)))
