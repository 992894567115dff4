"""A name at the end of each line, in place of a legend."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.lines import Line2D
from scipy.optimize import isotonic_regression

from corads_gym.arrays import Floats
from corads_train.reports.drawing import label

_FONT_POINTS, _ROW_POINTS = 8.5, 11
_LIGHTEST_TEXT = 0.42
_MARGINS_INCHES = 0.6
"""About how much of a figure's height is not its axes'."""


def label_lines(axes: Axes, lines: Mapping[str, Line2D], height_share: float = 1.0) -> None:
    """Name each line to the right of its end, or above the axes where it leaves their top.

    Call it last, as it fixes the axes' limits. The axes have `height_share` of the figure's height.
    """
    axes.set(xlim=axes.get_xlim(), ylim=axes.get_ylim())
    paths = {name: path for name, line in lines.items() if len(path := _path(axes, line))}
    exits = {name: x for name, path in paths.items() if (x := _exit(path)) is not None}
    for row, name in enumerate(sorted(exits, key=lambda name: -exits[name])):
        offset = 0, 6 + row * _ROW_POINTS
        _write(axes, name, lines[name], (exits[name], 1), offset, "offset points")

    ends = {name: path[-1].clip(0, 1) for name, path in paths.items() if name not in exits}
    names = sorted(ends, key=lambda name: ends[name][1])
    inches = (axes.figure.bbox.height / axes.figure.dpi - _MARGINS_INCHES) * height_share
    heights = spread_out(np.array([ends[name][1] for name in names]), _ROW_POINTS / (72 * inches))
    for name, height in zip(names, heights, strict=True):
        _write(axes, name, lines[name], tuple(ends[name]), (1.02, height), "axes fraction")


def spread_out(heights: Floats, gap: float) -> Floats:
    """The nearest to ascending `heights` that are `gap` apart, within [0, 1] if they fit there."""
    if not len(heights):
        return heights
    steps = gap * np.arange(len(heights))
    bases = isotonic_regression(heights - steps).x
    spread: Floats = np.maximum(np.minimum(bases, 1 - steps[-1]), 0) + steps
    return spread


def _path(axes: Axes, line: Line2D) -> Floats:
    """The line's points, as fractions of the axes."""
    points = np.column_stack([line.get_xdata(orig=False), line.get_ydata(orig=False)])
    to_fractions = line.get_transform() + axes.transAxes.inverted()
    path: Floats = to_fractions.transform(points[np.isfinite(points).all(axis=1)])
    return path


def _exit(path: Floats) -> float | None:
    """Where the path crosses the top for good, unless that is near its end."""
    inside = np.flatnonzero(path[:, 1] <= 1)
    if not len(inside) or inside[-1] == len(path) - 1:
        return None
    last, beyond = path[inside[-1]], path[inside[-1] + 1]
    x = float(np.interp(1, [last[1], beyond[1]], [last[0], beyond[0]]))
    return x if x < 0.85 else None


def _write(
    axes: Axes,
    name: str,
    line: Line2D,
    point: tuple[float, float],
    place: tuple[float, float],
    coordinates: str,
) -> None:
    """The name in the line's colour, joined to its `point` by a hairline."""
    colour = np.array(to_rgb(line.get_color()))
    lightness = colour @ [0.299, 0.587, 0.114]
    ink = colour * _LIGHTEST_TEXT / max(lightness, _LIGHTEST_TEXT)
    hairline = {"arrowstyle": "-", "linewidth": 0.5, "color": colour, "relpos": (0, 0.5)}
    axes.annotate(
        label(name),
        point,
        place,
        xycoords="axes fraction",
        textcoords=coordinates,
        arrowprops=hairline | {"shrinkA": 1, "shrinkB": 2},
        color=ink,
        fontsize=_FONT_POINTS,
        verticalalignment="center",
        parse_math=False,
    )
