"""The figures of a comparison."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from corads_train.reports import drawing
from corads_train.reports.drawing import Chart
from corads_train.reports.lines import label_lines
from corads_train.reports.selection import agents_that_matter, omission_note
from corads_train.results.folder import Document

_MOST_NAMED_ADS = 12
# Past this multiple of the least regret, an agent would squeeze the others together.
_FAR_BEHIND = 3


def figures(results: Document, details: Document) -> Iterator[Chart]:
    yield from regret_figures(results, details)
    if details.get("doubts"):
        yield _doubts(*next(iter(details["doubts"].items())))
    yield _payoff(results, details)
    yield _spread(results, details)
    yield _correlation(results, details["episode"])
    yield _episode(results, details["episode"])


def regret_figures(results: Document, details: Document) -> Iterator[Chart]:
    yield _regret(results, details)
    if drawing.has_differences(results):
        yield drawing.differences(results, "regret")


def _regret(results: Document, details: Document) -> Chart:
    figure, axes = drawing.canvas()
    styles, lines = drawing.agent_styles(results["agents"]), {}
    names, omitted = _drawn_agents(results)
    for name in names:
        mean, margin = ([0, *details["curves"][name][key][0]] for key in ("mean", "margin"))
        lines[name] = drawing.band(axes, [0, *details["steps"]], mean, margin, styles[name])
    if results.get("optimum"):
        end = details["steps"][-1], results["optimum"]["regret"]
        lines["exact optimum"] = axes.plot(*end, "*", color="black", markersize=8)[0]
    axes.set(xlabel="step", ylabel="cumulative regret")
    axes.xaxis.set_major_locator(MaxNLocator(7, integer=True))
    caption = f"The mean over the episodes, with its 95% band.{omitted}"
    finals = [results["agents"][name]["regret"] for name in names]
    close = [final for final in finals if final <= _FAR_BEHIND * min(finals)]
    if 2 < len(close) < len(finals) and max(finals) > 2 * max(close) > 0:
        axes.set_ylim(0, min(1.25 * max(close), axes.get_ylim()[1]))
        caption += " Agents far behind leave the top."
    label_lines(axes, lines)
    return Chart("regret", "Cumulative regret", caption, figure)


def _payoff(results: Document, details: Document) -> Chart:
    """The totals differ by a few percent, so their lines would lie on top of one another."""
    figure, axes = drawing.canvas()
    styles, lines = drawing.agent_styles(results["agents"]), {}
    (names, omitted), steps = _drawn_agents(results), np.array(details["steps"])
    for name in [*names, "golden"]:
        mean, margin = (details["curves"][name][key][1] / steps for key in ("mean", "margin"))
        lines[name] = drawing.band(axes, steps, mean, margin, styles[name])
    axes.set(xlabel="step", ylabel="payoff per step so far")
    axes.xaxis.set_major_locator(MaxNLocator(7, integer=True))
    label_lines(axes, lines)
    caption = f"The mean over the episodes, with its 95% band.{omitted}"
    if results["scenario"].get("delay"):
        caption += " A payoff counts once it is reported, and the last step reports all the rest."
    return Chart("payoff", "Average payoff", caption, figure)


def _drawn_agents(results: Document) -> tuple[list[str], str]:
    """Those that get a line, and what the caption says of the rest."""
    ranking = [name for name in results["agents"] if name != "golden"]
    names = agents_that_matter(ranking)
    return names, omission_note(len(names), len(ranking))


def _doubts(agent: str, shares: Document) -> Chart:
    figure = drawing.share_bars(list(shares), list(shares.values()), "share of the episodes")
    caption = "How often it ended at least 80% sure that this part of the announced model is wrong."
    return Chart("doubts", f"What {agent} found wrong", caption, figure)


def _spread(results: Document, details: Document) -> Chart:
    names = [name for name in results["agents"] if name != "golden"]
    figure, axes = drawing.named_rows(names)
    styles = drawing.agent_styles(names)
    for row, name in enumerate(names):
        lowest, low, median, high, highest = details["curves"][name]["quantiles"]
        colour = styles[name]["color"]
        axes.plot([lowest, highest], [row, row], color=colour, linewidth=1.2)
        axes.plot([low, high], [row, row], color=colour, linewidth=9, solid_capstyle="butt")
        axes.plot(median, row, "|", color="white", markersize=9, markeredgewidth=1.5)
        axes.plot(results["agents"][name]["regret"], row, "o", mfc="white", mec="black", ms=4.5)
    axes.set_xlabel("regret in one episode")
    caption = (
        "The bar holds half of the episodes and the line 90%. The gap is the median and the dot "
        "the mean: a mean far above the median comes from a few very bad episodes."
    )
    return Chart("spread", "Regret over the episodes", caption, figure)


def _correlation(results: Document, episode: Document) -> Chart:
    figure, axes = drawing.canvas(4.0)
    ads, num_ads = episode["ads"], results["scenario"]["num_ads"]
    edges = (-0.5, num_ads - 0.5, num_ads - 0.5, -0.5)
    image = axes.imshow(
        episode["correlation"], "RdBu_r", vmin=-1, vmax=1, extent=edges, interpolation="nearest"
    )
    figure.colorbar(image, label="correlation", shrink=0.8)
    if num_ads <= _MOST_NAMED_ADS:
        names = [drawing.label(name, 16) for name in ads]
        axes.set_xticks(range(len(ads)), names, rotation=40, ha="right", rotation_mode="anchor")
        axes.set_yticks(range(len(ads)), names)
    else:
        axes.set(xlabel="ad", ylabel="ad")
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(MaxNLocator(5, integer=True))
            axis.set_major_formatter("{x:,.0f}")
    caption = "How the ads' true means move together in the first episode's prior."
    if (drawn := len(episode["correlation"])) < num_ads:
        caption += f" It shows {drawn} evenly spaced ads of the {num_ads:,}."
    return Chart("correlation", "The prior's correlation", caption, figure)


def _episode(results: Document, episode: Document) -> Chart:
    figure = Figure((drawing.WIDTH, 4.0), layout="constrained")
    beliefs, shown = figure.subplots(2, sharex=True, height_ratios=(3, 1))
    ads = episode["ads"]
    names = [ads[ad] if isinstance(ads, list) else ads[str(ad)] for ad in episode["followed"]]
    line_styles, lines = drawing.line_styles(names), {}
    for row, (name, style) in enumerate(line_styles.items()):
        margin = 1.96 * np.array(episode["spread"][row])
        lines[name] = drawing.band(beliefs, episode["steps"], episode["mean"][row], margin, style)
        beliefs.plot(episode["steps"], episode["true_means"][row], "--", color=style["color"], lw=1)
    colours = [style["color"] for style in line_styles.values()]
    draw = _draw_shares if episode.get("shares") else _draw_choices
    has_others = draw(shown, episode, colours)
    beliefs.set_ylabel("log-odds of a click" if episode.get("shares") else "payoff")
    shown.xaxis.set_major_locator(MaxNLocator(7, integer=True))
    label_lines(beliefs, lines, height_share=0.7)
    visitors = {"page_correlation": " on the first page", "context": " for the average visitor"}
    whose = "".join(text for key, text in visitors.items() if key in results["scenario"])
    caption = (
        f"The most shown ads in the first episode. Solid lines are the posterior means{whose}, "
        "with 95% bands; dashed lines are the hidden true means."
    ) + " Grey stands for the other ads." * has_others
    return Chart("episode", f"One episode of {episode['agent']}", caption, figure)


def _draw_choices(axes: Axes, episode: Document, colours: list[str]) -> bool:
    """Returns whether any ad that is not followed was shown."""
    choices = np.array(episode["choices"])
    marks = [(choices == ad).any(axis=1) for ad in episode["followed"]]
    if (others := ~np.isin(choices, episode["followed"]).all(axis=1)).any():
        marks.append(others)
    for row, (shown, colour) in enumerate(zip(marks, [*colours, "grey"], strict=False)):
        steps = np.flatnonzero(shown) + 1
        axes.plot(steps, np.full(len(steps), row), "|", color=colour, rasterized=True)
    axes.set(xlabel="step", ylabel="shown", yticks=[], ylim=(len(marks), -1))
    return bool(others.any())


def _draw_shares(axes: Axes, episode: Document, colours: list[str]) -> bool:
    """Returns whether any ad that is not followed had a share."""
    shares = np.array(episode["shares"] + episode["shares"][-1:]).T
    rest = 1 - shares.sum(axis=0)
    axes.stackplot(range(len(rest)), *shares, rest, colors=[*colours, "#DDDDDD"], step="post")
    axes.set(xlabel="round", ylabel="share", ylim=(0, 1))
    return bool(rest.max() > 1e-9)
