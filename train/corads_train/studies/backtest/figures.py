"""The figures of a back-test."""

from collections.abc import Iterator

import numpy as np

from corads_train.reports import drawing
from corads_train.reports.drawing import Chart
from corads_train.reports.lines import label_lines
from corads_train.reports.selection import agents_that_matter, omission_note
from corads_train.results.folder import Document
from corads_train.results.formatting import MEASURES
from corads_train.studies.backtest.paper_table import stored_measure

# The paper shows what correlation adds by setting each of its agents against a simpler one.
_PAPERS_PAIRS = (("myopic", "vi-cor"), ("ucb1-normal", "ucb1-normal-cor"))


def figures(results: Document, details: Document) -> Iterator[Chart]:
    if drawing.has_differences(results):
        yield drawing.differences(results, _unit(results))
    yield _cumulative(results, details)
    names = results["agents"]
    pairs = [(f"{name},correlation=false", name) for name in names] + list(_PAPERS_PAIRS)
    if present := [pair for pair in pairs if set(pair) <= set(names)]:
        yield _with_and_without(results, present)
    for number, (dataset, series) in enumerate(details["series"].items(), start=1):
        yield _series(f"payoffs-{number}", dataset, series)


def _unit(results: Document) -> str:
    return MEASURES[stored_measure(results)]


def _cumulative(results: Document, details: Document) -> Chart:
    figure, axes = drawing.canvas()
    styles, curves, lines = drawing.agent_styles(results["agents"]), details["curves"], {}
    for name in agents_that_matter(list(curves)):
        mean, margin = curves[name]["mean"], curves[name]["margin"]
        lines[name] = drawing.band(axes, details["shares"], mean, margin, styles[name])
    axes.set_xlabel("% of the periods played")
    axes.set_ylabel(f"payoff so far, in final {_unit(results)}")
    label_lines(axes, lines)
    over = "datasets" if len(results["datasets"]) > 1 else "chunks"
    omitted = omission_note(len(lines), len(curves))
    caption = f"The mean over the {over}, with its 95% band.{omitted}"
    return Chart("payoff", "Cumulative payoff", caption, figure)


def _with_and_without(results: Document, pairs: list[tuple[str, str]]) -> Chart:
    figure, axes = drawing.canvas(3.6)
    styles, lines = drawing.agent_styles(results["agents"]), {}
    for (plain, correlated), marker in zip(pairs, "os^Dv" * len(pairs), strict=False):
        x, y = (
            [each["agents"][name][stored_measure(results)] for each in results["datasets"].values()]
            for name in (plain, correlated)
        )
        name = correlated if plain.endswith("=false") else f"{correlated} / {plain}"
        lines[name] = axes.plot(x, y, marker, color=styles[correlated]["color"], ms=5)[0]
    limits = [*axes.get_xlim(), *axes.get_ylim()]
    ends = min(limits) - 1, max(limits) + 1
    axes.plot(ends, ends, color="black", linewidth=0.8)
    axes.set(xlim=ends, xlabel=f"without correlation, {_unit(results)}")
    axes.set(ylim=ends, ylabel=f"with correlation, {_unit(results)}")
    drawing.legend_below(figure, lines)
    caption = (
        "A point for each dataset; above the line, the correlated agent earned more. As in the "
        "paper, vi-cor is set against myopic, though that pair also differs in exploring."
    )
    return Chart("correlation", "With and without correlation", caption, figure)


def _series(name: str, dataset: str, series: Document) -> Chart:
    figure, axes = drawing.canvas(2.8)
    periods, lines = series["periods"], {}
    for ad, style in drawing.line_styles(series["payoffs"]).items():
        payoffs = np.array(series["payoffs"][ad], dtype=np.float64)
        dots = "." if np.isnan(payoffs).any() else ""
        lines[ad] = axes.plot(payoffs, color=style["color"], linewidth=1, marker=dots, ms=2)[0]
    drawing.period_ticks(axes, periods)
    axes.set_ylabel("payoff")
    is_whole = series["ads"] == len(lines)
    some = "" if is_whole else f", for the {len(lines)} of {series['ads']} ads that paid most"
    axes.set_title(f"{drawing.label(dataset)}{some}", loc="left", fontsize=9)
    label_lines(axes, lines)
    return Chart(name, f"The payoffs of {dataset}", f"What each period paid{some}.", figure)
