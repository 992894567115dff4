"""The look that all figures share."""

import io
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import PercentFormatter
from numpy.typing import ArrayLike

from corads_train.reports.selection import agents_that_matter
from corads_train.results.folder import FIGURE_SUFFIXES, Document
from corads_train.results.formatting import decimals_for, with_margin
from corads_train.results.significance import Estimate
from corads_train.results.terminal import printable

WIDTH = 5.4
"""In inches: two figures fit a laptop's screen, and one stays legible on a phone."""

# Paul Tol's "muted" scheme, made for colour-blind readers. Past nine, the dashes change too.
_COLOURS = (
    "#332288",
    "#CC6677",
    "#117733",
    "#88CCEE",
    "#882255",
    "#DDCC77",
    "#44AA99",
    "#999933",
    "#AA4499",
)
_DASHES = (("-", "o"), ("--", "s"), (":", "^"), ("-.", "D"))
_REFERENCES = {"golden": "#000000", "best-single-ad": "#777777"}
_LONGEST_LABEL = 30
_NO_DATE = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
"""So that the same results give the same bytes."""


class Chart(NamedTuple):
    name: str
    title: str
    caption: str
    figure: Figure


class IntervalRow(NamedTuple):
    mean: float
    low: float
    high: float
    text: str
    style: Document


class Picture(NamedTuple):
    name: str
    title: str
    caption: str
    files: Mapping[str, bytes]
    """By suffix."""


@contextmanager
def house_style() -> Iterator[None]:
    settings = {
        "font.size": 10,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "legend.frameon": False,
        "legend.fontsize": 9,
        # Names are text: `$x_1$` is no formula, and a browser supplies the fonts of any script.
        "text.parse_math": False,
        "svg.fonttype": "none",
        "svg.hashsalt": "corads",
        # Publishers refuse the Type 3 fonts that are the default.
        "pdf.fonttype": 42,
    }
    with mpl.rc_context(), warnings.catch_warnings():
        mpl.rcdefaults()
        mpl.rcParams.update(settings)  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def rendered(chart: Chart) -> Picture:
    return Picture(chart.name, chart.title, chart.caption, figure_files(chart.figure))


def figure_files(figure: Figure, suffixes: Iterable[str] = FIGURE_SUFFIXES) -> dict[str, bytes]:
    files = {}
    for suffix in suffixes:
        file = io.BytesIO()
        figure.savefig(file, format=suffix, dpi=160, metadata=_NO_DATE.get(suffix))
        files[suffix] = file.getvalue()
        # All the files share the first one's layout, which takes long to find.
        figure.set_layout_engine("none")
    return files


def canvas(height: float = 3.2) -> tuple[Figure, Axes]:
    figure = Figure((WIDTH, height), layout="constrained")
    return figure, figure.subplots()


def line_styles(names: Iterable[str]) -> dict[str, dict[str, Any]]:
    """Each name's colour, dashes and marker, by its place among the names."""
    found = {}
    for place, name in enumerate(names):
        cycle, colour = divmod(place, len(_COLOURS))
        dashes, marker = _DASHES[cycle % len(_DASHES)]
        found[name] = {"color": _COLOURS[colour], "linestyle": dashes, "marker": marker}
    return found


def agent_styles(names: Iterable[str]) -> dict[str, dict[str, Any]]:
    """`names` go from the best to the worst. Those that get a line get colours that differ."""
    references = {n: {"color": c, "linestyle": ":", "marker": "x"} for n, c in _REFERENCES.items()}
    ranking = [name for name in names if name not in references]
    return line_styles(dict.fromkeys([*agents_that_matter(ranking), *ranking])) | references


def label(name: str, longest: int = _LONGEST_LABEL) -> str:
    """A name short enough for a figure. It keeps both ends, as options come last."""
    text = printable(name)
    return text if len(text) <= longest else f"{text[: longest // 2 - 1]}…{text[-longest // 2 :]}"


def band(axes: Axes, x: ArrayLike, mean: ArrayLike, margin: ArrayLike, style: Document) -> Line2D:
    low, high = np.subtract(mean, margin), np.add(mean, margin)
    axes.fill_between(x, low, high, color=style["color"], linewidth=0)
    # The more bands there are, the paler, so that together they never hide the lines.
    for shade in axes.collections:
        shade.set_alpha(min(0.2, 0.8 / len(axes.collections)))
    return axes.plot(x, mean, color=style["color"], linestyle=style["linestyle"], linewidth=1.6)[0]


def legend_below(figure: Figure, lines: Mapping[str, Any]) -> None:
    """A legend that makes the figure taller, so that many names never squeeze the axes."""
    if lines:
        names = [label(name) for name in lines]
        longest = max(map(len, names))
        columns = 3 if longest <= 16 else 2 if longest <= 26 else 1
        figure.set_figheight(figure.get_figheight() + 0.2 * -(-len(names) // columns))
        figure.legend(list(lines.values()), names, loc="outside lower center", ncols=columns)


def period_ticks(axes: Axes, periods: Sequence[str]) -> None:
    ticks = np.unique(np.linspace(0, len(periods) - 1, 3).round().astype(int))
    axes.set_xticks(ticks, [label(periods[tick], 16) for tick in ticks], fontsize=9)


def named_rows(names: Sequence[str]) -> tuple[Figure, Axes]:
    """Axes with a row for each name, the first on top."""
    figure, axes = canvas(0.9 + 0.26 * max(len(names), 3))
    axes.set_yticks(range(len(names)), [label(name, 24) for name in names])
    axes.set_ylim(max(len(names), 1) - 0.5, -0.5)
    axes.grid(axis="x", alpha=0.3)
    return figure, axes


def interval_rows(rows: Mapping[str, IntervalRow]) -> tuple[Figure, Axes]:
    """A point and its interval for each name, with its text on the right."""
    figure, axes = named_rows(list(rows))
    for place, row in enumerate(rows.values()):
        axes.plot([row.low, row.high], [place, place], color=row.style["color"], linewidth=2)
        axes.plot(row.mean, place, "o", color=row.style["color"], markersize=5)
    values = axes.secondary_yaxis("right")
    values.set_ticks(range(len(rows)), [row.text for row in rows.values()], fontsize=8)
    values.tick_params(length=0)
    values.spines["right"].set_visible(False)
    return figure, axes


def share_bars(names: Sequence[str], shares: Sequence[float], unit: str, greys: int = 0) -> Figure:
    """A bar for each name's share. The last `greys` stand for a remainder."""
    figure, axes = named_rows(names)
    colours = [_COLOURS[0]] * (len(shares) - greys) + ["#BBBBBB"] * greys
    axes.bar_label(axes.barh(range(len(shares)), shares, color=colours), fmt="{:.0%}", padding=3)
    axes.set(xlim=(0, 1.1), xlabel=unit)
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    return figure


def has_differences(results: Document) -> bool:
    return any(agent["behind_best"] is not None for agent in results["agents"].values())


def differences(results: Document, unit: str, factor: float = 1.0) -> Chart:
    """How far each agent is behind the best, on the same episodes or files."""
    styles, rows = agent_styles(results["agents"]), {}
    for name, agent in results["agents"].items():
        if (gap := agent["behind_best"]) is not None:
            ends = agent["behind_best_interval"] or (gap, gap)
            mean, low, high = (factor * each for each in (gap, *ends))
            text = with_margin(Estimate(mean, None, high - mean or None), decimals_for(high - mean))
            rows[name] = IntervalRow(mean, low, high, text, styles[name])
    figure, axes = interval_rows(rows)
    axes.axvline(0, color="black", linewidth=0.8)
    ends = [row.high for row in rows.values()]
    if ends and max(ends) > 30 * min(ends) > 0:
        linear = 10.0 ** np.ceil(np.log10(max(min(ends), max(ends) / 1000)))
        axes.set_xscale("symlog", linthresh=linear)
        axes.xaxis.set_major_formatter("{x:g}")
        axes.autoscale_view()
        unit += f"\n(logarithmic past {linear:g})"
    axes.set_xlabel(f"behind {label(results['best'], 20)}, in {unit}")
    caption = "Paired differences with 95% intervals. One that crosses zero may be chance."
    return Chart("differences", f"Behind {results['best']}", caption, figure)
