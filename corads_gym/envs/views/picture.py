"""An episode as a picture: beliefs on the left, choices on the right."""

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from corads_gym.envs.views.text import Snapshot
from corads_gym.model.belief import NO_AD

_SIZE = (9.6, 4.8)
_MOST_NAMES = 24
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
        rows = np.arange(len(view.ads))
        named = len(rows) <= _MOST_NAMES
        size = 7 if named else 2

        low, high = view.mean - view.margin, view.mean + view.margin
        beliefs.hlines(rows, low, high, _BLUE, alpha=0.35, lw=size / 2, label="95% interval")
        beliefs.plot(view.mean, rows, "o", color=_BLUE, ms=size, label="belief")
        beliefs.plot(view.true_means, rows, "x", color=_ORANGE, ms=size, label="true mean")
        beliefs.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, frameon=False)
        beliefs.update_datalim([(end, 0) for end in view.span])
        beliefs.set(xlabel="payoff", ylim=(len(rows) - 0.5, -0.5))
        if named:
            beliefs.set_yticks(rows, map(_shortened, view.ads), parse_math=False)
        else:
            beliefs.set_ylabel("ad")

        steps, slots = np.nonzero(view.choices != NO_AD)
        choices.plot(
            steps + 1, view.choices[steps, slots], "|", color="black", ms=size + 2, mew=1.5
        )
        choices.set(xlabel="step", xlim=(0.5, view.horizon + 0.5))
        choices.set_title("ad shown", fontsize=10, pad=12)
        choices.xaxis.set_major_locator(MaxNLocator(nbins=6, integer=True, min_n_ticks=1))
        choices.tick_params(left=False, labelleft=False)
        self._figure.suptitle(view.title)


def _shortened(name: str) -> str:
    return name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "…"
