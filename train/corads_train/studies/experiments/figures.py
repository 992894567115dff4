"""The figures of agents' results on recorded experiments."""

from collections.abc import Iterator

from corads_train.reports import drawing
from corads_train.reports.drawing import Chart
from corads_train.results.folder import Document


def figures(results: Document, details: Document) -> Iterator[Chart]:
    if len(details["gains"]) > 1:
        yield drawing.differences(results, "points of lift")
    if len(details["dates"]) > 1:
        figure, axes = drawing.canvas()
        line_styles = drawing.agent_styles(results["agents"])
        lines = {
            name: axes.plot(gains, **line_styles[name], ms=3)[0]
            for name, gains in details["gains"].items()
        }
        axes.set_ylabel("clicks gained so far")
        drawing.period_ticks(axes, details["dates"])
        drawing.legend_below(figure, lines)
        caption = "The clicks above an even split's expected clicks, summed over the tests by date."
        yield Chart("gains", "What each agent gained", caption, figure)
