"""Checking a user's word that all of a log's visitors had the same chances."""

from collections.abc import Mapping

import numpy as np
from scipy.special import chdtrc

from corads_gym.arrays import Floats, Ints
from corads_gym.logs import Log, without_gaps
from corads_gym.phrases import listed

_LEVEL = 0.002
"""Of each test, so that few sound logs get a warning."""
_MOST_BINS, _MOST_ROWS = 8, 200_000
_FEWEST_EXPECTED = 5
"""A cell that expects fewer rows would spoil the chi-squared approximation."""
_ADVICE = (
    "so the log was not evenly randomised, and the estimates may be wrong. Give each row's chance "
    "with --propensity-column"
)


def randomisation_faults(log: Log, dates: Ints | None, others: Mapping[str, Floats]) -> list[str]:
    """A warning each if the dates, the features or some `others` of its columns predict the ad.

    A visitor may keep one ad, so only their first row is tested.
    """
    rows = np.unique(log.visitors, return_index=True)[1]
    if len(rows) > _MOST_ROWS:
        rows = np.random.default_rng(0).choice(rows, _MOST_ROWS, replace=False)
    shown, faults = log.shown[rows], []
    if dates is not None and _binned_p_value(dates[rows].astype(np.float64), shown) < _LEVEL:
        faults.append(f"The dates predict the ad, {_ADVICE}, or keep days with the same split.")

    features = without_gaps(log.features[rows], log.features[rows])
    if telling := _telling(dict(zip(log.feature_names, features.T, strict=True)), shown):
        faults.append(f"The features predict the ad, above all {telling}, {_ADVICE}.")
    elif log.feature_names and _linear_p_value(features, shown) < _LEVEL:
        faults.append(f"Together, the features predict the ad, {_ADVICE}.")
    if telling := _telling({name: values[rows] for name, values in others.items()}, shown):
        faults.append(f"The ad depends on {telling}, {_ADVICE}.")
    return faults


def _telling(columns: Mapping[str, Floats], shown: Ints) -> str:
    """The columns that predict the ad, the clearest first. The level allows for their number."""
    p_values = {name: _binned_p_value(values, shown) for name, values in columns.items()}
    names = [name for name, p_value in p_values.items() if p_value < _LEVEL / len(columns)]
    return listed(sorted(names, key=p_values.__getitem__), 3)


def _binned_p_value(values: Floats, shown: Ints) -> float:
    """Pearson's test that the ads' shares are the same in each quantile of `values`."""
    cuts = np.unique(np.quantile(values, np.arange(1, _MOST_BINS) / _MOST_BINS))
    # A value that many rows share, such as 0, gets a bin of its own.
    bins = np.searchsorted(cuts, values, "left") + np.searchsorted(cuts, values, "right")
    num_ads = int(shown.max()) + 1
    counts = np.bincount(bins * num_ads + shown, minlength=(2 * len(cuts) + 1) * num_ads)
    table = _without_rare(counts.reshape(-1, num_ads))
    if min(table.shape) < 2:
        return 1.0
    expected = np.outer(table.sum(axis=1), table.sum(axis=0)) / table.sum()
    freedom = (len(table) - 1) * (table.shape[1] - 1)
    return float(chdtrc(freedom, ((table - expected) ** 2 / expected).sum()))


def _without_rare(table: Ints) -> Ints:
    """Drop the rarest bin or ad, by their shares, until each cell expects enough rows."""
    while min(table.shape) >= 2:
        by_bin, by_ad = table.sum(axis=1), table.sum(axis=0)
        if by_bin.min() * by_ad.min() >= _FEWEST_EXPECTED * max(table.sum(), 1):
            break
        if by_bin.min() * len(by_bin) <= by_ad.min() * len(by_ad):
            table = np.delete(table, by_bin.argmin(), axis=0)
        else:
            table = np.delete(table, by_ad.argmin(), axis=1)
    return table


def _linear_p_value(features: Floats, shown: Ints) -> float:
    """Pillai's test that the features' ranks have the same means for all the ads."""
    from scipy.stats import rankdata

    ranks = rankdata(features, axis=0)
    # A category that a few rows hold would be far from Gaussian.
    ranks = ranks[:, (ranks != np.median(ranks, axis=0)).mean(axis=0) > 0.02]
    ranks -= ranks.mean(axis=0)
    variances, axes = np.linalg.eigh(ranks.T @ ranks / len(ranks))
    kept = variances > 1e-9 * variances.max(initial=0)
    whitened = ranks @ (axes[:, kept] / np.sqrt(variances[kept]))
    sizes = np.bincount(shown)
    common = np.flatnonzero(sizes >= 10 * _FEWEST_EXPECTED)
    if len(common) < 2 or not kept.any():
        return 1.0
    means = np.array([whitened[shown == ad].mean(axis=0) for ad in common])
    means -= np.average(means, axis=0, weights=sizes[common])
    return float(chdtrc(kept.sum() * (len(common) - 1), sizes[common] @ (means**2).sum(axis=1)))
