"""The result of a sweep: its numbers and its table."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from corads_train.results import formatting
from corads_train.results.records import flat
from corads_train.results.summary import Summary, Table
from corads_train.studies.backtest.result import Backtest
from corads_train.studies.comparison.result import Comparison
from corads_train.studies.result import Result


def setting_name(agent: str, option: str, value: Any) -> str:
    return f"{agent},{option}={value_text(value)}"


class Sweep(Result):
    """Agents' results at each value of an option.

    Attributes:
        result: The comparison or back-test in which every setting is an agent of its own.
    """

    def __init__(
        self,
        option: str,
        values: tuple[Any, ...],
        agents: tuple[str, ...],
        result: Comparison | Backtest,
    ) -> None:
        self.option, self.values, self.agents, self.result = option, values, agents, result
        self.failures, self.left_out, self._plan = result.failures, result.left_out, result._plan
        self._measure = "regret" if isinstance(result, Comparison) else result.measure
        self._reuse = result._reuse

    def to_dict(self) -> dict[str, Any]:
        document = self._document()
        figures = document["agents"]
        series = {
            agent: [
                {"value": _plain(value), **figures[name]}
                for value in self.values
                if (name := setting_name(agent, self.option, value)) in figures
            ]
            for agent in self.agents
        }
        sweep = {
            "option": self.option,
            "values": list(map(_plain, self.values)),
            "measure": self._measure,
        }
        return document | {"kind": "sweep", **sweep, "series": series}

    def _document(self) -> dict[str, Any]:
        """The figures, with each agent at each value as an agent of its own."""
        return self.result.to_dict()

    def _frame(self) -> Summary:
        """The heading, the answer and the notes."""
        notes = self.result._model_notes() if isinstance(self.result, Comparison) else ()
        return self.result._summary()._replace(notes=list(notes))

    def _rows(self) -> list[dict[str, Any]]:
        series = self.to_dict()["series"].items()
        return [flat({"agent": agent, **point}) for agent, points in series for point in points]

    def _summary(self) -> Summary:
        inner, figures = self._frame(), self._document()["agents"]
        rows = [
            [
                value_text(value),
                *(
                    self._cell(figures.get(setting_name(a, self.option, value)))
                    for a in self.agents
                ),
            ]
            for value in self.values
        ]
        measure = formatting.measure_title(self._measure)
        table = Table([self.option, *self.agents], rows, f"{measure}, with a 95% interval.")
        forced = [
            f"{agent}: {points[0]['forced_share']:.0%} of its steps were forced plays, which "
            "the belief does not sway."
            for agent, points in self.to_dict()["series"].items()
            if points and points[0].get("forced_share", 0) > 0.5 and self.option != "forced"
        ]
        return Summary(
            inner.heading, inner.answer, [table], [*inner.notes, *forced, *self._absences()]
        )

    def _cell(self, figures: dict[str, Any] | None) -> str:
        if figures is None:
            return "failed"
        mean, interval = figures[self._measure], figures[f"{self._measure}_interval"]
        if interval is None:
            return f"{mean:.4g}"
        decimals = formatting.decimals_for(interval[1] - mean)
        return f"{mean:,.{decimals}f} ± {interval[1] - mean:,.{decimals}f}"

    def _details(self) -> dict[str, Any]:
        return {}

    def _records(self) -> tuple[str, Iterable[Sequence[Any]]]:
        return self.result._records()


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
