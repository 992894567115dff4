"""The learning curve, as a table and as a picture."""

from collections.abc import Mapping, Sequence

from matplotlib.ticker import EngFormatter, LogLocator, NullFormatter, StrMethodFormatter

from corads_train.reports import drawing
from corads_train.reports.lines import label_lines
from corads_train.training.storage.checkpoint import Point, best_point

_POLICY = "the policy"
# Past this multiple of the policy's worst regret, a reference would squeeze the curve flat.
_FAR_BEHIND = 3


def curve_csv(curve: Sequence[Point]) -> str:
    rows = (f"{p.steps},{p.regret!r},{p.seconds:.3f},{p.env_seconds:.3f}" for p in curve)
    return "\n".join([",".join(Point._fields), *rows, ""])


def curve_pictures(
    curve: Sequence[Point], references: Mapping[str, float], title: str
) -> dict[str, bytes]:
    """The picture as each kind of file, by its suffix."""
    with drawing.house_style():
        figure, axes = drawing.canvas(3.4)
        steps, regrets = [point.steps for point in curve], [point.regret for point in curve]
        styles, best = drawing.line_styles([_POLICY, *references]), best_point(curve)
        colour = styles[_POLICY]["color"]
        [line] = axes.plot(steps, regrets, ".-", color=colour)
        lines = {f"policy (★ saved: {best.regret:.4g})": line}
        axes.plot(best.steps, best.regret, "*", color=colour, markersize=13)

        drawn, far_behind = list(regrets), []
        for name, regret in references.items():
            text = f"{name}: {regret:.4g}"
            if regret > _FAR_BEHIND * max(regrets) > 0:
                far_behind.append(text)
            else:
                lines[text] = axes.axhline(regret, color=styles[name]["color"], linestyle="--")
                drawn.append(regret)

        if max(drawn) > 4 * min(drawn) > 0:
            axes.set_yscale("log")
            axes.yaxis.set_major_locator(LogLocator(subs=(1, 1.5, 2, 3, 5, 7)))
            axes.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
            axes.yaxis.set_minor_formatter(NullFormatter())
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))
        axes.set(xlabel="training steps", ylabel="regret in validation", xlim=(0, None))
        above = f"\nFar above the picture: {', '.join(far_behind)}" if far_behind else ""
        axes.set_title(title + above, loc="left", fontsize=9)
        axes.grid(axis="y", alpha=0.25)
        label_lines(axes, lines)
        return drawing.figure_files(figure, ("png", "pdf"))
