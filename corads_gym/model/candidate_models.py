"""Candidate models: the ways in which an announced model may be wrong, and their prior odds."""

import math
from typing import NamedTuple


class CandidateModel(NamedTuple):
    """One model, in units of the announced one.

    Attributes:
        odds: Its weight at the start.
        level: The variance of a shift of all ads, in units of a typical ad's.
        spread: What multiplies the covariance.
        own: The share of each ad's variance that is not correlated after all.
        noise: What multiplies the noise variance.
        tails: Whether the noise has long tails.
        drift: The share of the prior covariance by which the means move in a step.
        jumps: The chance, in a step, that some ad's mean jumps.
        scale_count: The pseudo-count of payoffs behind the scale of all its variances. If it is
            finite, that scale is learnt.
    """

    odds: float
    level: float = 0.0
    spread: float = 1.0
    own: float = 0.0
    noise: float = 1.0
    tails: bool = False
    drift: float = 0.0
    jumps: float = 0.0
    scale_count: float = math.inf


_BROAD = CandidateModel(0.04, level=9, spread=3, own=0.6)
_UNKNOWN_SCALE = CandidateModel(0.004, level=30, own=0.7, tails=True, scale_count=3)

CANDIDATES = (
    CandidateModel(3.0),
    CandidateModel(2.3, level=12),
    CandidateModel(3.0, own=1.0),
    CandidateModel(0.4, spread=3),
    CandidateModel(0.4, spread=10),
    CandidateModel(0.2, spread=0.35),
    CandidateModel(0.25, noise=0.17),
    CandidateModel(0.25, noise=0.45),
    CandidateModel(0.3, noise=2.7),
    CandidateModel(0.4, noise=8),
    CandidateModel(0.8, tails=True),
    CandidateModel(0.4, drift=0.01),
    CandidateModel(0.5, drift=0.03),
    CandidateModel(0.25, jumps=0.02),
    # Several things are wrong at once.
    _BROAD._replace(odds=0.1),
    _BROAD._replace(noise=0.2),
    _BROAD._replace(noise=5, tails=True),
    _BROAD._replace(drift=0.03, jumps=0.05, tails=True),
    # Not even the unit can be trusted.
    _UNKNOWN_SCALE._replace(spread=0.1),
    _UNKNOWN_SCALE,
    _UNKNOWN_SCALE._replace(spread=20, level=3000, odds=0.0002),
    _UNKNOWN_SCALE._replace(drift=0.05, jumps=0.05),
    _UNKNOWN_SCALE._replace(drift=0.3, jumps=0.2, noise=0.1),
)

MISSPECIFICATIONS = {
    "level": [each.level > 0 for each in CANDIDATES],
    "spread": [each.spread != 1 for each in CANDIDATES],
    "correlation": [each.own > 0 for each in CANDIDATES],
    "noise": [each.noise != 1 or each.scale_count < math.inf for each in CANDIDATES],
    "tails": [each.tails and each.scale_count == math.inf for each in CANDIDATES],
    "drift": [each.drift > 0 for each in CANDIDATES],
    "jumps": [each.jumps > 0 for each in CANDIDATES],
}
"""For each part of the announced model that may be wrong, the candidates in which it is."""
