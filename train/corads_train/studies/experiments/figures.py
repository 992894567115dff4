"""The figures of agents' results on recorded experiments."""

from collections.abc import Iterator

from corads_train.reports import drawing
from corads_train.reports.drawing import Chart
from corads_train.reports.lines import label_lines
from corads_train.reports.selection import agents_that_matter, omission_note
from corads_train.results.folder import Document


def figures(results: Document, details: Document) -> Iterator[Chart]:
    if drawing.has_differences(results):
        yield drawing.differences(results, "points of lift")
    if len(details["dates"]) > 1:
        figure, axes = drawing.canvas()
        styles, gains = drawing.agent_styles(results["agents"]), details["gains"]
        drawn = agents_that_matter([name for name in results["agents"] if name in gains])
        lines = {name: axes.plot(gains[name], **styles[name], ms=3)[0] for name in drawn}
        axes.set_ylabel("clicks gained so far")
        drawing.period_ticks(axes, details["dates"])
        label_lines(axes, lines)
        caption = "The clicks above an even split's expected clicks, summed over the tests by date."
        caption += omission_note(len(drawn), len(gains))
        yield Chart("gains", "What each agent gained", caption, figure)
