"""Cells for the tables in the docs: means and paired changes, each with its 95% interval."""

from corads_gym.arrays import Floats
from corads_train.results import formatting
from corads_train.results.significance import estimate

SEED = 2024
"""Of every reported episode. Nothing was tuned on it."""


def mean(samples: Floats) -> str:
    found = estimate(samples)
    return formatting.with_margin(found, min(formatting.decimals_for(found.margin or 1), 2))


def change(ours: Floats, theirs: Floats) -> str:
    """The paired difference, as a percentage of their mean."""
    gap = estimate(100 * (ours - theirs) / theirs.mean())
    decimals = 2 if (gap.margin or 0) < 0.3 else 1
    return f"{gap.mean:+.{decimals}f}% ± {gap.margin:.{decimals}f}"
