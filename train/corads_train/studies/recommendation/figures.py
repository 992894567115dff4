"""The figures of a recommendation."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axis import Axis
from matplotlib.ticker import MaxNLocator, PercentFormatter

from corads_agents.advice.recommendation import MOST_ROWS
from corads_train.reports import drawing
from corads_train.reports.drawing import Chart
from corads_train.results.folder import Document


def figures(results: Document, details: Document) -> Iterator[Chart]:
    yield _intervals(results, details)
    if details["series"] and len(details["series"]["periods"]) > 1:
        yield _rates(results, details)
    if results["likeness"]:
        yield _likeness(results["likeness"])


def _intervals(results: Document, details: Document) -> Chart:
    ads = dict(list(results["ads"].items())[:MOST_ROWS])
    figure, axes = drawing.named_rows(list(ads))
    rows, colour = np.arange(len(ads)), drawing.line_styles(["ads"])["ads"]["color"]
    low, high = np.array([ad["interval"] for ad in ads.values()]).T
    axes.hlines(rows, low, high, colour, linewidth=4, alpha=0.35)
    marks = {
        "estimate": axes.plot(
            [ad["estimate"] for ad in ads.values()], rows, "o", color=colour, ms=5
        )[0]
    }
    caption = "Each ad's estimate, in its 95% interval."
    raw = [
        ad["payoff"] / ad["impressions"] if ad.get("impressions") else np.nan for ad in ads.values()
    ]
    if np.isfinite(raw).any():
        left, right = axes.get_xlim()
        marks["raw rate"] = axes.plot(
            np.clip(raw, left, right), rows, "x", color="black", ms=5, clip_on=False
        )[0]
        axes.set_xlim(left, right)
        caption += " With little traffic, it lies nearer to like ads than the raw rate does."
        if np.nanmax(raw) > right or np.nanmin(raw) < left:
            caption += " A cross on the edge lies beyond it."
    _label(axes.xaxis, results, details)
    drawing.legend_below(figure, marks)
    return Chart("intervals", "What each ad can be expected to pay", caption, figure)


def _rates(results: Document, details: Document) -> Chart:
    figure, axes = drawing.canvas()
    series, lines = details["series"], {}
    rates, traffic = (
        np.array(list(series[key].values()), np.float64) for key in ("rates", "traffic")
    )
    for row, (name, style) in enumerate(drawing.line_styles(series["rates"]).items()):
        lines[name] = axes.plot(rates[row], color=style["color"], linewidth=1, alpha=0.8)[0]
        sizes = 1 + 14 * np.sqrt(traffic[row] / (traffic.max() or 1))
        axes.scatter(np.arange(len(sizes)), rates[row], sizes, style["color"], linewidths=0)
    caption = "The raw figures of the leading ads."
    if "impressions" in next(iter(results["ads"].values())):
        caption += f" Larger dots had more {details.get('unit', 'impression')}s."
    # A thin day's luck must not flatten all the other days.
    if (seen := traffic > 0).any():
        ends = np.quantile(rates[seen], [0.01, 0.99], weights=traffic[seen], method="inverted_cdf")
        if np.nanmax(rates) > (top := ends[1] + 0.5 * np.ptp(ends)) > ends[1]:
            axes.set_ylim(np.nanmin(rates) - 0.05 * np.ptp(ends), top)
            caption += " A few leave the top."
    drawing.period_ticks(axes, series["periods"])
    _label(axes.yaxis, results, details)
    drawing.legend_below(figure, lines)
    return Chart("rates", "What they paid over time", caption, figure)


def _likeness(shares: Document) -> Chart:
    names, parts = [*shares, "(none of these)"], [*shares.values(), 1 - sum(shares.values())]
    figure, axes = drawing.named_rows(names)
    colours = [drawing.line_styles(["ads"])["ads"]["color"]] * len(shares) + ["#BBBBBB"]
    axes.bar_label(axes.barh(range(len(parts)), parts, color=colours), fmt="{:.0%}", padding=3)
    axes.set(xlim=(0, 1.1), xlabel="share of the differences between ads")
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    caption = (
        f"The columns explain {1 - parts[-1]:.0%} of how the ads differ. That part is known of "
        "an ad from those like it, before it has any traffic."
    )
    return Chart("likeness", "What likeness added", caption, figure)


def _label(axis: Axis, results: Document, details: Document) -> None:
    has_traffic = "impressions" in next(iter(results["ads"].values()))
    per = f" per {details.get('unit', 'impression')}" if has_traffic else ""
    axis.set_label_text(f"payoff{per}")
    axis.set_major_locator(MaxNLocator(5))
    if details["is_percent"]:
        axis.set_major_formatter(PercentFormatter(1))
