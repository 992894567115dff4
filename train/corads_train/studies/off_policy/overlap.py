"""Whether a log could have shown the ads that a policy shows.

A policy is given as in `Estimator`: a row's visitor gets the ads' chances `mixtures[kind]`.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from corads_gym.arrays import Floats, Ints
from corads_gym.logs import Log

_CHANCE_IN_WEIGHTS = 3.0
"""By so many standard errors an ad's weights may miss their due before that counts."""
_RARE_WEIGHT = 100
"""An ad whose weights would be larger than this, and than twice the ads, is as good as unshown."""


class Overlap(NamedTuple):
    """How far the log stands for a policy. Each is a share of the policy's showings.

    Attributes:
        unsupported: For each ad, what its weights lack beyond chance: showings that the logger
            seldom or never made.
        surplus: For each ad, what they have too much, which true propensities would not give.
        unlogged: The showings of ads that are not in the log at all.
    """

    unsupported: Floats
    surplus: Floats
    unlogged: float


class OverlapCheck:
    """Each ad's weights should sum to the policy's showings of it, but for chance."""

    def __init__(self, log: Log) -> None:
        self._log = log
        self._visitor_and_ad = pd.factorize(log.visitors * len(log.ads) + log.shown)[0]
        inverses = 1 / log.propensities
        usual = log.sum_by_ad(inverses**2) / log.sum_by_ad(inverses).clip(1)
        self._usual_weights = usual.clip(max=max(_RARE_WEIGHT, 2 * len(log.ads)))

    def of(self, mixtures: Floats, kinds: Ints, weights: Floats) -> Overlap:
        log, count, pairs = self._log, len(self._log), self._visitor_and_ad
        gaps = showings(mixtures, kinds) - log.sum_by_ad(weights)
        variances = log.sum_by_ad(weights * np.bincount(pairs, weights)[pairs])
        one_more_row = mixtures.max(axis=0) * self._usual_weights
        slack = _CHANCE_IN_WEIGHTS * (np.sqrt(variances) + one_more_row)
        unsupported = np.maximum(gaps - slack, self._ruled_out(mixtures, kinds, weights))
        unlogged = float(np.mean(mixtures.sum(axis=1)[kinds] == 0))
        return Overlap(unsupported.clip(0) / count, (-gaps - slack).clip(0) / count, unlogged)

    def _ruled_out(self, mixtures: Floats, kinds: Ints, weights: Floats) -> Floats:
        """Each ad's showings in rows where the logger was all but sure of another ad.

        They count for less, the more such unlikely showings the log did make.
        """
        log = self._log
        is_sure = log.propensities > 1 - 1 / _RARE_WEIGHT
        is_rare = log.propensities < 1 / _RARE_WEIGHT
        agreeing = log.sum_by_ad(weights * log.propensities * is_sure)
        made = log.sum_by_ad(np.where(is_rare & (weights > 0), 1.0, 0.0))
        return np.asarray((showings(mixtures, kinds[is_sure]) - agreeing) / (1 + made))


def showings(mixtures: Floats, kinds: Ints) -> Floats:
    """How often each ad is shown on average, to visitors of these `kinds`."""
    return np.asarray(np.bincount(kinds, minlength=len(mixtures)) @ mixtures)
