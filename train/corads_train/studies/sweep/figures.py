"""The figure of a sweep."""

from collections.abc import Iterator
from statistics import fmean

from corads_train.reports import drawing
from corads_train.reports.drawing import Chart
from corads_train.reports.lines import label_lines
from corads_train.reports.selection import agents_that_matter, omission_note
from corads_train.results.folder import Document
from corads_train.results.formatting import measure_title


def figures(results: Document, details: Document) -> Iterator[Chart]:
    figure, axes = drawing.canvas()
    values, measure = results["values"], results["measure"]
    numeric = all(type(value) in (int, float) for value in values)
    if not numeric:
        axes.set_xticks(range(len(values)), [drawing.label(str(value), 12) for value in values])
    elif 0 < 30 * min(values) <= max(values):
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter("")
    elif all(type(value) is int for value in values):
        axes.locator_params(axis="x", integer=True)

    ranking = _ranking(results)
    styles, lines = drawing.agent_styles(ranking), {}
    for agent in agents_that_matter(ranking):
        rows = []
        for point in results["series"][agent]:
            place = point["value"] if numeric else values.index(point["value"])
            interval = point[f"{measure}_interval"]
            rows.append((place, point[measure], interval[-1] if interval else point[measure]))
        x, mean, high = zip(*sorted(rows), strict=True)
        margin = [top - middle for top, middle in zip(high, mean, strict=True)]
        lines[agent] = drawing.band(axes, x, mean, margin, styles[agent])
        lines[agent].set_marker(styles[agent]["marker"])
    title = measure_title(measure)
    axes.set(xlabel=drawing.label(results["option"]), ylabel=title.lower())
    label_lines(axes, lines)
    caption = f"Means, with 95% bands.{omission_note(len(lines), len(ranking))}"
    yield Chart("sweep", f"{title} by {results['option']}", caption, figure)


def _ranking(results: Document) -> list[str]:
    """The agents that have results, by how far they are behind the best on average."""
    behind = {
        agent: fmean(point["behind_best"] or 0 for point in points)
        for agent, points in results["series"].items()
        if points
    }
    return sorted(behind, key=behind.__getitem__)
