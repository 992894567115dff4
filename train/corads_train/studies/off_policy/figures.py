"""The figures of an evaluation."""

from collections.abc import Iterator
from itertools import islice

from matplotlib.figure import Figure

from corads_train.reports import drawing
from corads_train.reports.drawing import Chart
from corads_train.results.folder import Document
from corads_train.studies.off_policy.findings import BEST_AD, LOGGED, PERSONALISED
from corads_train.studies.off_policy.wording import Units

_GAIN, _LOSS, _UNCLEAR, _PLAIN = "#117733", "#882255", "#777777", "#332288"


def figures(results: Document, details: Document, most_ads: int) -> Iterator[Chart]:
    units = Units(**details["units"])
    left_out = (BEST_AD,) if results["features"] else (BEST_AD, PERSONALISED)
    policies = {name: each for name, each in results["policies"].items() if name not in left_out}
    yield Chart(
        "gains",
        "Gain over the best single ad",
        "With 95% intervals. One that crosses zero may be chance, and is grey.",
        _gains(policies, units),
    )
    ads = dict(islice(results["ads"].items(), most_ads))
    yield Chart(
        "ads",
        "If one ad were shown to all"
        + (f": the first {len(ads)}" if len(ads) < len(results["ads"]) else ""),
        "With 95% intervals. The dashed line is what the log itself earned.",
        values_figure(ads, results["policies"][LOGGED]["value"], units),
    )


def _gains(policies: Document, units: Units) -> Figure:
    rows = {}
    for name, each in policies.items():
        low, high = (units.factor * end for end in each["gain_interval"])
        colour = _GAIN if low > 0 else _LOSS if high < 0 else _UNCLEAR
        text = units.number(each["gain"], "+")
        style = {"color": colour, "marker": "o"}
        rows[name] = drawing.IntervalRow(units.factor * each["gain"], low, high, text, style)
    figure, axes = drawing.interval_rows(rows)
    axes.axvline(0, color="black", linewidth=0.8)
    change = "gain" if units.sign > 0 else "fall"
    unit = " (points)" if units.is_rate else ""
    axes.set_xlabel(f"{change} in {drawing.label(units.name, 16)}{unit}, against best-ad")
    return figure


def values_figure(figures_by_name: Document, logged: float, units: Units) -> Figure:
    """A row for each `value` and its `interval`, which have the file's own sign."""
    rows = {
        name: drawing.IntervalRow(
            units.factor * each["value"],
            units.factor * each["interval"][0],
            units.factor * each["interval"][1],
            units.value(units.sign * each["value"]),
            {"color": _PLAIN, "marker": "o"},
        )
        for name, each in figures_by_name.items()
    }
    figure, axes = drawing.interval_rows(rows)
    axes.axvline(units.factor * logged, color=_UNCLEAR, linestyle="--", linewidth=1)
    axes.set_xlabel(drawing.label(units.name) + f"{' (%)' * units.is_rate}; dashed: what ran")
    return figure
