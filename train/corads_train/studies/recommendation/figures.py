"""The figures of a recommendation."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, PercentFormatter

from corads_agents.advice.recommendation import MOST_ROWS
from corads_train.reports import drawing
from corads_train.reports.drawing import Chart
from corads_train.reports.lines import label_lines
from corads_train.results.folder import Document


def figures(results: Document, details: Document) -> Iterator[Chart]:
    yield _intervals(results, details)
    if details["series"] and len(details["series"]["periods"]) > 1:
        if (level := details.get("level")) and sum(each is not None for each in level["level"]) > 1:
            yield _against_level(level, details)
        yield _rates(results, details)
    for place, (column, segments) in enumerate(details.get("by_segment", {}).items()):
        yield _by_segment(
            f"segments-{place + 1}" if place else "segments", column, segments, results, details
        )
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
        caption += " A raw rate also holds luck, and the days and the audience that the ad had."
        if np.nanmax(raw) > right or np.nanmin(raw) < left:
            caption += " A cross on the edge lies beyond it."
    _label(axes.xaxis, results, details)
    drawing.legend_below(figure, marks)
    return Chart("intervals", "What each ad can be expected to give", caption, figure)


def _rates(results: Document, details: Document) -> Chart:
    figure, axes = drawing.canvas()
    lines, caption = _draw_series(axes, details["series"], details)
    caption = f"The raw figures of the leading ads.{caption}"
    if (level := details.get("level")) and any(each is not None for each in level["level"]):
        levels = np.array(level["level"], np.float64)
        [lines["an average ad"]] = axes.plot(
            levels, color="#BBBBBB", linewidth=5, zorder=0, solid_capstyle="round"
        )
        caption += " The grey band is the level: what an average ad gave in that period."
    _label(axes.yaxis, results, details)
    label_lines(axes, lines)
    return Chart("rates", "What they gave over time", caption, figure)


def _against_level(level: Document, details: Document) -> Chart:
    figure, axes = drawing.canvas()
    lines, dots = _draw_series(axes, level, details)
    axes.axhline(0, color="#BBBBBB", linewidth=5, zorder=0)
    axes.set_ylabel("against an average ad that period")
    if level["is_share"]:
        axes.yaxis.set_major_formatter(PercentFormatter(1))
    label_lines(axes, lines)
    caption = (
        "The leading ads against the level of each period in which ads ran side by side, for the "
        f"same audience. What moved all ads is taken out.{dots}"
    )
    return Chart("level", "The ads against each period's level", caption, figure)


def _draw_series(axes: Axes, series: Document, details: Document) -> tuple[dict[str, Line2D], str]:
    """Returns each ad's line, and what the caption must say of the dots."""
    rates, traffic = (
        np.array(list(series[key].values()), np.float64) for key in ("rates", "traffic")
    )
    lines = {}
    for row, (name, style) in enumerate(drawing.line_styles(series["rates"]).items()):
        lines[name] = axes.plot(rates[row], color=style["color"], linewidth=1, alpha=0.8)[0]
        sizes = 1 + 14 * np.sqrt(traffic[row] / (traffic.max() or 1))
        axes.scatter(np.arange(len(sizes)), rates[row], sizes, style["color"], linewidths=0)
    caption = f" Larger dots had more {details['traffic']}." if details.get("traffic") else ""
    # A thin day's luck must not flatten all the other days.
    if (seen := traffic > 0).any():
        ends = np.quantile(rates[seen], [0.01, 0.99], weights=traffic[seen], method="inverted_cdf")
        if np.nanmax(rates) > (top := ends[1] + 0.5 * np.ptp(ends)) > ends[1]:
            axes.set_ylim(np.nanmin(rates) - 0.05 * np.ptp(ends), top)
            caption += " A few leave the top."
    drawing.period_ticks(axes, series["periods"])
    return lines, caption


def _by_segment(
    name: str, column: str, segments: Document, results: Document, details: Document
) -> Chart:
    rows = [(value, ad, *figures) for value, ads in segments.items() for ad, figures in ads.items()]
    figure, axes = drawing.named_rows([f"{value}: {ad}" for value, ad, *_ in rows])
    styles = drawing.line_styles(
        dict.fromkeys([*results["ads"]][:MOST_ROWS] + [row[1] for row in rows])
    )
    for row, (value, ad, estimate, low, high) in enumerate(rows):
        colour = styles[ad]["color"]
        axes.hlines(row, low, high, colour, linewidth=4, alpha=0.35)
        axes.plot(estimate, row, "o", color=colour, ms=5)
        if row and value != rows[row - 1][0]:
            axes.axhline(row - 0.5, color="#BBBBBB", linewidth=0.8)
    _label(axes.xaxis, results, details)
    caption = "The leading ads' estimates and 95% intervals in the largest segments."
    return Chart(name, f"By {column}", caption, figure)


def _likeness(shares: Document) -> Chart:
    names, parts = [*shares, "(none of these)"], [*shares.values(), 1 - sum(shares.values())]
    figure = drawing.share_bars(names, parts, "share of the differences between ads", greys=1)
    caption = (
        f"The columns explain {1 - parts[-1]:.0%} of how the ads differ. That part is known of "
        "an ad from those like it, before it has any traffic."
    )
    return Chart("likeness", "What likeness added", caption, figure)


def _label(axis: Axis, results: Document, details: Document) -> None:
    # An older results folder has no "rate".
    has_traffic = "impressions" in next(iter(results["ads"].values()))
    per = f" per {details.get('unit', 'impression')}" if has_traffic else ""
    axis.set_label_text(drawing.label(details.get("rate", f"earnings{per}"), 50))
    axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    if details["is_percent"]:
        axis.set_major_formatter(PercentFormatter(1))
