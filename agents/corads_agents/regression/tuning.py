"""The constants of `matcher`."""

from typing import NamedTuple


class Tuning(NamedTuple):
    """`python -m benchmarks.tune_matcher` varies them one by one.

    The sizes from `noise` on are the hyperprior's medians, as shares of the payoffs' variance.
    Those named `_spread` are the standard deviations of their logarithms.
    """

    exploration: float = 0.7
    """The index's bonus at the start, in standard deviations, for each unit of ln(ads)."""
    neglect: float = 0.5
    """The weight of the bonus for an ad that has had less than an even share of the steps."""
    memory: int = 2048
    """The rows that the model remembers."""
    exact_rows: int = 320
    """Those of them that the exact process is fitted to."""
    centres: int = 128
    fitted_centres: int = 112
    """Those that a fit chooses. The rest are kept for visitors who surprise the model."""
    first_fit: int = 8
    """The payoffs before the first fit."""
    growth: float = 1.5
    late_growth: float = 2.0
    """By what factor the payoffs grow between fits, and once they are past `exact_rows`."""
    search_steps: int = 12
    """The most evaluations of the evidence in a search."""
    noise: float = 0.3
    constant: float = 0.5
    linear: float = 0.03
    curved: float = 0.03
    sharpness: float = 1.0
    noise_spread: float = 2.0
    constant_spread: float = 0.5
    part_spread: float = 3.5
    sharpness_spread: float = 1.0
    shared_spread: float = 3.5
    feature_spread: float = 1.2
