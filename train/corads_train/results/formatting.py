"""Numbers and tables as people read them."""

import math
from collections.abc import Iterable, Sequence

from tabulate import tabulate

from corads_train.results.significance import LEVEL, Estimate, Gap, share_interval
from corads_train.results.terminal import printable

TEST_NOTE = "p is a paired t-test against the best, which allows for its being picked afterwards."
MEASURES = {
    "regret": "regret",
    "percent_of_golden": "% of golden",
    "percent_of_gain": "% of the gain",
}


def measure_title(measure: str) -> str:
    return MEASURES[measure].replace("%", "percent").capitalize()


def table(headers: Sequence[str], rows: Iterable[Sequence[str]], style: str = "pipe") -> str:
    """A Markdown table, with names on the left and numbers on the right."""
    cells = [[printable(cell) for cell in row] for row in rows]
    alignment = ["left"] + ["right"] * (len(headers) - 1) if cells else None
    return tabulate(
        cells, [*map(printable, headers)], style, colalign=alignment, disable_numparse=True
    )


def decimals_for(size: float) -> int:
    """The decimals that show two digits of `size`."""
    return min(max(1 - math.floor(math.log10(size)), 0), 15) if size > 0 else 2


def with_margin(value: Estimate, decimals: int) -> str:
    margin = "" if value.margin is None else f" ± {value.margin:,.{decimals}f}"
    return f"{value.mean:,.{decimals}f}{margin}"


def share(hits: int, trials: int) -> str:
    """A percentage with its 95% interval."""
    low, high = share_interval(hits, trials)
    return f"{100 * hits / trials:.1f} ({100 * low:.1f} to {100 * high:.1f})"


def p_value(p: float | None) -> str:
    return "" if p is None else "<0.001" if p < 0.001 else f"{p:.3f}"


def verdict(gap: Gap) -> str:
    """Whether a gap is more than chance, to end a sentence."""
    if gap.p_value is None:
        return "there are too few independent samples to say whether that is significant"
    return "that is significant" if gap.p_value < LEVEL else "that is not significant"


def if_within_chance(gain: Estimate) -> str:
    """A clause to end a sentence on `gain`, unless its interval leaves out zero."""
    is_clear = gain.margin is not None and abs(gain.mean) > gain.margin
    return "" if is_clear else "; that is within chance"


def duration(seconds: float) -> str:
    for unit, size in (("s", 1.0), ("ms", 1e-3), ("µs", 1e-6)):
        if seconds >= size:
            return f"{seconds / size:.1f} {unit}"
    return f"{seconds * 1e9:.0f} ns"
