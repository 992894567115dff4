"""An episode as a picture: beliefs on the left, choices on the right."""

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from corads_gym.arrays import Ints
from corads_gym.envs.rendering.text import Snapshot
from corads_gym.model.belief import NO_AD

_SIZE = (9.6, 4.8)
_MOST_NAMES = 24
_MOST_ROWS = 400
_LONGEST_NAME = 20
_BLUE, _ORANGE = "#0072B2", "#D55E00"


class Picture:
    """One figure, redrawn for each frame."""

    def __init__(self, in_window: bool) -> None:
        self._in_window = in_window
        if in_window:
            from matplotlib import pyplot as plt

            self._figure = plt.figure(figsize=_SIZE, dpi=100)
        else:
            self._figure = Figure(figsize=_SIZE, dpi=100)
        self._figure.subplots_adjust(left=0.17, right=0.98, bottom=0.11, top=0.84, wspace=0.05)
        self._beliefs, self._choices = self._figure.subplots(1, 2, sharey=True)

    def pixels(self, view: Snapshot) -> NDArray[np.uint8]:
        """The frame, shape (height, width, 3)."""
        self._draw(view)
        canvas = FigureCanvasAgg(self._figure)
        pixels, (width, height) = canvas.print_to_buffer()  # type: ignore[no-untyped-call]
        return np.frombuffer(pixels, np.uint8).reshape(height, width, 4)[:, :, :3].copy()

    def show(self, view: Snapshot, seconds: float) -> None:
        """Put the frame in the window. With no screen, matplotlib opens none."""
        self._draw(view)
        canvas = self._figure.canvas
        if canvas.required_interactive_framework is not None:
            self._figure.show()
            canvas.draw_idle()
            canvas.start_event_loop(seconds)

    def close(self) -> None:
        if self._in_window:
            from matplotlib import pyplot as plt

            plt.close(self._figure)

    def _draw(self, view: Snapshot) -> None:
        beliefs, choices = self._beliefs, self._choices
        beliefs.clear()
        choices.clear()
        rows = _legible_rows(view)
        named = len(rows) <= _MOST_NAMES
        size = 7 if named else 2

        mean, margin = view.mean[rows], view.margin[rows]
        low, high = mean - margin, mean + margin
        beliefs.hlines(rows, low, high, _BLUE, alpha=0.35, lw=size / 2, label="95% interval")
        beliefs.plot(mean, rows, "o", color=_BLUE, ms=size, label="belief")
        beliefs.plot(view.true_means[rows], rows, "x", color=_ORANGE, ms=size, label="true mean")
        beliefs.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, frameon=False)
        beliefs.update_datalim([(end, 0) for end in view.span])
        beliefs.set(xlabel="payoff", ylim=(len(view.ads) - 0.5, -0.5))
        if named:
            beliefs.set_yticks(rows, map(_shortened, view.ads), parse_math=False)
        else:
            is_sample = len(rows) < len(view.ads)
            beliefs.set_ylabel("a sample of the ads, and those shown" if is_sample else "ad")

        steps, slots = np.nonzero(view.choices != NO_AD)
        choices.plot(
            steps + 1, view.choices[steps, slots], "|", color="black", ms=size + 2, mew=1.5
        )
        choices.set(xlabel="step", xlim=(0.5, view.horizon + 0.5))
        choices.set_title("ad shown", fontsize=10, pad=12)
        choices.xaxis.set_major_locator(MaxNLocator(nbins=6, integer=True, min_n_ticks=1))
        choices.tick_params(left=False, labelleft=False)
        self._figure.suptitle(view.title)


def _legible_rows(view: Snapshot) -> Ints:
    """All the ads, or of many: evenly spaced ones, those shown, and the best."""
    if len(view.ads) <= _MOST_ROWS:
        return np.arange(len(view.ads))
    spaced = np.linspace(0, len(view.ads) - 1, _MOST_ROWS // 4).astype(np.int64)
    return np.union1d(spaced, [*view.choices[view.choices != NO_AD], view.true_means.argmax()])


def _shortened(name: str) -> str:
    return name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "…"
