"""The learning curve, as a table and as a picture."""

import io
from collections.abc import Mapping, Sequence

from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, LogLocator, NullFormatter, StrMethodFormatter

from corads_train.training.storage.checkpoint import Point, best_point

_REFERENCES = {
    "vi-cor": ("VI-COR", "#D55E00"),
    "ucb1-normal-cor": ("UCB1-Normal-COR", "#666666"),
    "linucb": ("LinUCB", "#666666"),
    "pacer": ("pacer", "#666666"),
}
_BLUE = "#0072B2"


def curve_csv(curve: Sequence[Point]) -> str:
    rows = (f"{p.steps},{p.regret!r},{p.seconds:.3f},{p.env_seconds:.3f}" for p in curve)
    return "\n".join([",".join(Point._fields), *rows, ""])


def curve_png(curve: Sequence[Point], references: Mapping[str, float], title: str) -> bytes:
    figure = Figure(figsize=(7, 4.2), dpi=110, layout="constrained")
    axes = figure.add_subplot()
    steps, regrets = [point.steps for point in curve], [point.regret for point in curve]
    best = best_point(curve)
    axes.plot(steps, regrets, ".-", color=_BLUE, label="the policy in training")
    kept = f"the saved policy: {best.regret:.4g}"
    axes.plot(best.steps, best.regret, "*", color=_BLUE, markersize=13, label=kept)
    for name, (label, colour) in _REFERENCES.items():
        if name in references:
            regret = references[name]
            axes.axhline(regret, color=colour, linestyle="--", label=f"{label}: {regret:.4g}")
    drawn = [*regrets, *references.values()]
    if max(drawn) > 4 * min(drawn) > 0:
        axes.set_yscale("log")
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 1.5, 2, 3, 5, 7)))
        axes.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axes.yaxis.set_minor_formatter(NullFormatter())
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    axes.set(xlabel="training steps", ylabel="regret on the validation episodes", xlim=(0, None))
    axes.set_title(title, parse_math=False)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(axis="y", alpha=0.25)
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    picture = io.BytesIO()
    figure.savefig(picture, format="png")
    return picture.getvalue()
