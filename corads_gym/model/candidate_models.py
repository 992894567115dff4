"""The ways in which an announced model may be wrong, and how likely each is at the start."""

import math
from typing import NamedTuple


class Suspicion(NamedTuple):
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
        trust: As how many payoffs the scale of all its variances counts; it learns from the rest.
    """

    odds: float
    level: float = 0.0
    spread: float = 1.0
    own: float = 0.0
    noise: float = 1.0
    tails: bool = False
    drift: float = 0.0
    jumps: float = 0.0
    trust: float = math.inf


_BROAD = Suspicion(0.04, level=9, spread=3, own=0.6)
_WILD = Suspicion(0.004, level=30, own=0.7, tails=True, trust=3)

SUSPICIONS = (
    Suspicion(3.0),
    Suspicion(2.3, level=12),
    Suspicion(3.0, own=1.0),
    Suspicion(0.4, spread=3),
    Suspicion(0.4, spread=10),
    Suspicion(0.2, spread=0.35),
    Suspicion(0.25, noise=0.17),
    Suspicion(0.25, noise=0.45),
    Suspicion(0.3, noise=2.7),
    Suspicion(0.4, noise=8),
    Suspicion(0.8, tails=True),
    Suspicion(0.4, drift=0.01),
    Suspicion(0.5, drift=0.03),
    Suspicion(0.25, jumps=0.02),
    # Several things are wrong at once.
    _BROAD._replace(odds=0.1),
    _BROAD._replace(noise=0.2),
    _BROAD._replace(noise=5, tails=True),
    _BROAD._replace(drift=0.03, jumps=0.05, tails=True),
    # Not even the unit can be trusted.
    _WILD._replace(spread=0.1),
    _WILD,
    _WILD._replace(spread=20, level=3000, odds=0.0002),
    _WILD._replace(drift=0.05, jumps=0.05),
    _WILD._replace(drift=0.3, jumps=0.2, noise=0.1),
)

DOUBTS = {
    "level": [each.level > 0 for each in SUSPICIONS],
    "spread": [each.spread != 1 for each in SUSPICIONS],
    "correlation": [each.own > 0 for each in SUSPICIONS],
    "noise": [each.noise != 1 or each.trust < math.inf for each in SUSPICIONS],
    "tails": [each.tails and each.trust == math.inf for each in SUSPICIONS],
    "drift": [each.drift > 0 for each in SUSPICIONS],
    "jumps": [each.jumps > 0 for each in SUSPICIONS],
}
"""For each doubt, the suspicions that hold it."""
