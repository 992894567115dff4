"""The figure of the suite."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from corads_train.reports import drawing
from corads_train.reports.drawing import Chart
from corads_train.results.folder import Document
from corads_train.studies.suite.problems import PAPER_AGENTS

_LINEAR_PERCENT = 10
_PAPER_MARKERS = dict(zip(PAPER_AGENTS, ("|", "x"), strict=True))


def figures(results: Document) -> Iterator[Chart]:
    problems = results["problems"]
    keys = ("agents", "left_out", "failures")
    agents = list(dict.fromkeys(a for each in problems.values() for k in keys for a in each[k]))
    figure, axes = drawing.canvas(1.0 + max(len(problems), 3) * (0.34 + 0.05 * min(len(agents), 9)))
    styles, handles = drawing.line_styles(agents), dict[str, Any]()
    offsets = dict(zip(agents, np.linspace(-0.45, 0.45, len(agents) + 2)[1:-1], strict=True))
    for row, problem in enumerate(problems.values()):
        if problem["state"] == "open":
            axes.axhspan(row - 0.5, row + 0.5, color="#DDCC77", alpha=0.2, linewidth=0)
        for agent in agents:
            if (
                point := _draw_agent(axes, problem, agent, row + offsets[agent], styles)
            ) is not None:
                handles[agent] = point
    for row, problem in enumerate(problems.values()):
        handles |= _draw_paper_agents(axes, problem, row, agents)

    axes.set_yticks(range(len(problems)), [f"{n}\n{p['state']}" for n, p in problems.items()])
    axes.tick_params(axis="y", length=0, labelsize=8.5)
    axes.set_ylim(len(problems) - 0.5, -0.5)
    axes.set_xscale("symlog", linthresh=_LINEAR_PERCENT)
    axes.autoscale_view()
    axes.set_xlim(left=min(axes.get_xlim()[0], -_LINEAR_PERCENT))
    axes.xaxis.set_major_formatter(lambda percent, _: f"{percent:+,.0f}%" if percent else "0")
    axes.axvline(0, color="black", linewidth=0.8)
    axes.grid(axis="x", alpha=0.3)
    label = f"change in regret from the best built-in agent\n(logarithmic past {_LINEAR_PERCENT}%)"
    axes.set_xlabel(label)
    drawing.legend_below(figure, handles)
    caption = (
        "Paired gaps with 95% intervals. Left of zero is better. Open problems are shaded. The "
        "paper's two agents are drawn without their intervals."
    )
    yield Chart("suite", "Against the best built-in agent on each problem", caption, figure)


def _draw_agent(axes: Axes, problem: Document, agent: str, place: float, styles: Document) -> Any:
    """Its point, or `None` where it has no result."""
    style = styles[agent]
    gap = problem["agents"].get(agent, {}).get("against", {}).get("best")
    if gap is None or gap["percent"] is None:
        if agent in problem["left_out"]:
            why = "cannot play"
        elif agent in problem["failures"]:
            why = "failed"
        else:
            why = "no result"
        edge = axes.get_yaxis_transform()
        axes.text(0.01, place, why, color=style["color"], fontsize=7, va="center", transform=edge)
        return None
    ends = gap["percent_interval"] or [gap["percent"]] * 2
    axes.plot(ends, [place, place], color=style["color"], linewidth=2)
    return axes.plot(gap["percent"], place, **style | {"linestyle": ""}, markersize=5)[0]


def _draw_paper_agents(axes: Axes, problem: Document, row: int, drawn: list[str]) -> dict[str, Any]:
    regrets = {name: rival["regret"] for name, rival in problem["rivals"].items()}
    best, points = regrets[problem["best"]], {}
    for name, marker in _PAPER_MARKERS.items():
        if name not in drawn and regrets[name] is not None and (best or 0) > 0:
            percent = 100 * (regrets[name] / best - 1)
            points[name] = axes.plot(percent, row, marker, color="#555555", markeredgewidth=1.4)[0]
    return points
