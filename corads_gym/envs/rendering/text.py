"""What a rendering shows, and its text form."""

from typing import NamedTuple

import numpy as np

from corads_gym.arrays import Floats, Ints
from corads_gym.envs.episodes import Episodes
from corads_gym.model.belief import NO_AD

_BAR_WIDTH = 33
_MOST_ROWS = 30
_MOST_CHOICES = 40
_MOST_FEATURES = 4


class Snapshot(NamedTuple):
    """One episode at one step. `margin` is half of a 95% interval; `choices` is (steps, slots).

    `span` holds all the payoffs to draw, and the prior's, so that the scale seldom moves.
    """

    ads: tuple[str, ...]
    mean: Floats
    margin: Floats
    true_means: Floats
    span: tuple[float, float]
    choices: Ints
    horizon: int
    regret: float
    page: int | None = None
    context: Floats | None = None

    @property
    def title(self) -> str:
        visitor = "" if self.page is None else f", page {self.page}"
        if self.context is not None:
            features = [f"{value:.1f}" for value in self.context[:_MOST_FEATURES]]
            more = ["..."] if len(self.context) > _MOST_FEATURES else []
            visitor = f", visitor ({', '.join(features + more)})"
        return f"Step {len(self.choices)} of {self.horizon}{visitor}, regret {self.regret:.4g}"


def snapshot(episodes: Episodes, episode: int) -> Snapshot:
    """It is of the next step's page or visitor."""
    episodes.require_start()
    market, num_ads = episodes.market, episodes.problem.num_ads
    page = None if market.page is None else int(market.page[episode])
    arms = slice((page or 0) * num_ads, ((page or 0) + 1) * num_ads)
    shown = [each[episode :: episodes.count] for each in episodes.choices]
    choices = np.array(shown, dtype=np.int64).reshape(-1, len(episodes.weights)) - arms.start
    (mean, margin), (first_mean, first_margin) = (
        (each.mean[episode, arms], 1.96 * np.sqrt(each.variance[episode, arms]))
        for each in (episodes.belief, episodes.priors)
    )
    truth, reach = market.true_means[episode, arms], 1.4 * first_margin
    drawn = np.array([truth, mean - margin, mean + margin, first_mean - reach, first_mean + reach])
    return Snapshot(
        episodes.ad_names,
        mean,
        margin,
        truth,
        (drawn.min(), drawn.max()),
        np.where((choices >= 0) & (choices < num_ads), choices, NO_AD),
        episodes.horizon,
        float(episodes.regret[episode]),
        page,
        None if market.context is None else market.context[episode],
    )


def draw_text(view: Snapshot) -> str:
    """A line for each ad (of many, those with the highest means), and the latest choices."""
    low, high = view.mean - view.margin, view.mean + view.margin
    start, span = view.span[0], view.span[1] - view.span[0] or 1.0
    shown = np.bincount(view.choices[view.choices != NO_AD], minlength=len(view.ads))
    rows = np.sort(np.argsort(-view.mean, kind="stable")[:_MOST_ROWS])
    width, digits = max(len(view.ads[ad]) for ad in rows), max(len(str(rows[-1])), 4)

    lines = [
        view.title,
        f"{'':{digits + 1 + width}} {'shown':>6} {'belief':>10} {'± 95%':>10} {'true mean':>10}"
        "  o belief, * true mean",
    ]
    for ad in rows:
        marks = np.array([low[ad], high[ad], view.mean[ad], view.true_means[ad]])
        left, right, centre, truth = np.rint((marks - start) / span * (_BAR_WIDTH - 1)).astype(int)
        bar = ["-" if left <= place <= right else " " for place in range(_BAR_WIDTH)]
        bar[centre], bar[truth] = "o", "*"
        lines.append(
            f"{ad:>{digits}} {view.ads[ad]:{width}} {shown[ad]:>6} {view.mean[ad]:>10.4g} "
            f"{view.margin[ad]:>10.3g} {view.true_means[ad]:>10.4g}  |{''.join(bar)}|"
        )
    if len(rows) < len(view.ads):
        lines.append(f"and {len(view.ads) - len(rows):,} ads with lower beliefs")
    latest = [
        "+".join("-" if ad == NO_AD else str(ad) for ad in slate)
        for slate in view.choices[-_MOST_CHOICES:]
    ]
    earlier = ["..."] if len(view.choices) > _MOST_CHOICES else []
    lines.append(" ".join(["Choices:", *earlier, *(latest or ["none yet"])]))
    return "\n".join(lines) + "\n"
