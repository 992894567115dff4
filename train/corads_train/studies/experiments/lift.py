"""The error of a lift, where tests that share their dates are not independent.

It is measured across the tests, and across groups of dates, and the larger counts. With few groups
the second is noisy, and allowing for dates should never make a result look surer.
"""

from collections.abc import Iterable

import numpy as np

from corads_gym.arrays import Floats, Ints
from corads_gym.experiments import Experiments
from corads_train.results.significance import Estimate, Gap


def date_groups(tests: Experiments) -> Ints:
    """Each test's group: by its first date, in spans as long as the typical test."""
    span = int(np.median(tests.last_days - tests.first_days)) + 1
    return np.unique((tests.first_days - tests.first_days.min()) // span, return_inverse=True)[1]


def lift_of(clicks: Floats, even_clicks: Floats) -> float:
    return 100 * float(clicks.sum() / even_clicks.sum() - 1) if even_clicks.any() else 0.0


def terms_by_test(clicks: Floats, even_clicks: Floats) -> Floats:
    """Each test's term in the lift, linearised, so that their spread is that of the ratio."""
    lift = lift_of(clicks, even_clicks)
    residuals = 100 * clicks - (100 + lift) * even_clicks
    return np.asarray(lift + residuals / (even_clicks.mean() or 1))


def terms_by_group(clicks: Floats, even_clicks: Floats, groups: Ints) -> Floats:
    """The same for each group, by the jackknife, which holds where one group has most tests."""
    other_clicks, other_even = (x.sum() - np.bincount(groups, x) for x in (clicks, even_clicks))
    # Where the other groups expect no clicks, nothing shows that a lift would come again.
    has_clicks = other_even > 1e-9 * even_clicks.sum()
    ratios = np.divide(other_clicks, other_even, np.ones(len(other_even)), where=has_clicks)
    deviations = 100 * (len(ratios) - 1) * (ratios.mean() - ratios)
    return np.asarray(lift_of(clicks, even_clicks) + deviations)


def widest(estimates: Iterable[Estimate]) -> Estimate:
    return max(estimates, key=lambda each: each.margin or 0.0)


def least_sure(gaps: list[Gap]) -> Gap:
    p_values = [gap.p_value for gap in gaps if gap.p_value is not None]
    return Gap(widest(gap.size for gap in gaps), max(p_values, default=None))
