"""The finite-horizon Gittins index of an ad that pays 0 or 1, by backward induction.

The index is the sure payoff per step at which one would just as soon retire now as show the ad and
keep the right to retire later. Each showing adds one to an ad's count and takes one from its steps
left, so their sum, the *span*, never changes. One induction over a grid of sure payoffs gives the
index of every state of a span: Gittins's method of calibration.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from corads_gym.arrays import Floats, Ints
from corads_gym.compilation import kernel

MOST_STEPS = 1024
"""The most steps that an index looks ahead, and the most payoffs that a table counts."""

_EXACT_SPANS, _SPAN_GROWTH = 128, 1.15
# The grid is finest near 0 and 1, where a rate is known best.
_SURE_PAYOFFS = np.sin(np.linspace(0, np.pi / 2, 512)) ** 2


def _tabled_spans() -> Ints:
    spans = list(range(1, _EXACT_SPANS + 1))
    while spans[-1] <= 2 * MOST_STEPS + 2:
        spans.append(math.ceil(spans[-1] * _SPAN_GROWTH))
    return np.array(spans)


_SPANS = _tabled_spans()


class BetaIndex:
    """The index less the mean, for ads that are at least as well known as Beta(`alpha`, `beta`)."""

    def __init__(self, alpha: float, beta: float) -> None:
        self._alpha, self._beta = alpha, beta

    def bonus(self, alpha: Floats, beta: Floats, steps_left: int) -> Floats:
        """For ads whose rates are Beta(`alpha`, `beta`), each of shape (B, N)."""
        wins, losses = (alpha - self._alpha).clip(0), (beta - self._beta).clip(0)
        steps = min(steps_left, MOST_STEPS)
        longest = min(math.ceil((wins + losses).max()), MOST_STEPS) + 2 + steps
        count = int(np.searchsorted(_SPANS, longest)) + 1
        return _look_up(wins, losses, steps, _SPANS, *_tables(self._alpha, self._beta, count))


@lru_cache(maxsize=8)
def _tables(alpha: float, beta: float, count: int) -> tuple[NDArray[np.float32], Ints]:
    """The tables of the first `count` spans end to end, and where each starts."""
    tables = [_table(alpha, beta, span) for span in _SPANS[:count].tolist()]
    return np.concatenate(tables), np.cumsum([0, *map(len, tables)])


@lru_cache(maxsize=2 * len(_SPANS))
def _table(alpha: float, beta: float, span: int) -> NDArray[np.float32]:
    """The bonus after n payoffs of which w were wins, at n (n + 1) / 2 + w."""
    counts = min(span, MOST_STEPS + 3)
    table = np.zeros(counts * (counts + 1) // 2, np.float32)
    _calibrate(alpha, beta, span, _SURE_PAYOFFS, table)
    return table


@kernel
def _calibrate(
    alpha: float, beta: float, span: int, sure: Floats, table: NDArray[np.float32]
) -> None:
    """`gain[w]` is what the best policy earns beyond retiring at once, at each `sure` payoff."""
    gain = np.zeros((span + 1, len(sure)))
    for count in range(span - 1, -1, -1):
        row = count * (count + 1) // 2
        for wins in range(count + 1):
            mean = (alpha + wins) / (alpha + beta + count)
            here, after_win = gain[wins], gain[wins + 1]
            last = 1.0
            for k in range(len(sure)):
                going_on = mean - sure[k] + mean * after_win[k] + (1 - mean) * here[k]
                if going_on <= 0:
                    if row < len(table):
                        index = sure[k] - (sure[k] - sure[k - 1]) * going_on / (going_on - last)
                        table[row + wins] = max(index - mean, 0.0)
                    here[k:] = 0.0
                    break
                here[k] = last = going_on


@kernel
def _look_up(
    wins: Floats, losses: Floats, steps: int, spans: Ints, tables: NDArray[np.float32], starts: Ints
) -> Floats:
    """Between whole counts the bonus is bilinear. Past the tables, it scales as a random walk."""
    bonus = np.zeros(wins.shape)
    for b in range(len(wins)):
        for ad in range(wins.shape[1]):
            shrink = min(MOST_STEPS / max(wins[b, ad] + losses[b, ad], 1.0), 1.0)
            won, lost, later = wins[b, ad] * shrink, losses[b, ad] * shrink, (steps - 1) * shrink
            for w in range(int(won), math.ceil(won) + 1):
                for x in range(int(lost), math.ceil(lost) + 1):
                    weight = (1 - abs(won - w)) * (1 - abs(lost - x)) * math.sqrt(shrink)
                    bonus[b, ad] += weight * _bonus_at(w, w + x, 1 + later, spans, tables, starts)
    return bonus


@kernel
def _bonus_at(
    wins: int, count: int, steps: float, spans: Ints, tables: NDArray[np.float32], starts: Ints
) -> float:
    """Between two spans it is linear in the root of the later steps. With none, it is 0."""
    if steps <= 1:
        return 0.0
    above, place = np.searchsorted(spans, count + steps), count * (count + 1) // 2 + wins
    more = math.sqrt(spans[above] - count - 1)
    fewer = math.sqrt(max(spans[above - 1] - count - 1, 0))
    low = tables[starts[above - 1] + place] if fewer else 0.0
    share = (math.sqrt(steps - 1) - fewer) / (more - fewer)
    return float(low + share * (tables[starts[above] + place] - low))
