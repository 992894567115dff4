"""The value of each policy and of each ad, with their intervals."""

from itertools import chain
from typing import NamedTuple

import numpy as np

from corads_gym.logs import Log
from corads_train.studies.off_policy.cross_fitting import CrossFit
from corads_train.studies.off_policy.estimators import Estimator, Value
from corads_train.studies.off_policy.intervals import interval, variance_inflation
from corads_train.studies.off_policy.overlap import Overlap

LOGGED, EVEN, BEST_AD, PERSONALISED = "logged", "even", "best-ad", "personalised"
BUILT_IN = (LOGGED, EVEN, BEST_AD, PERSONALISED)


class Finding(NamedTuple):
    """A policy's value, and its gain over another. More is better in both."""

    value: float
    interval: tuple[float, float]
    gain: float
    gain_interval: tuple[float, float]
    plain: float
    self_normalised: float | None
    effective_rows: float
    overlap: Overlap


class Findings(NamedTuple):
    """All that an evaluation estimates.

    Attributes:
        policies: Their gains are over `BEST_AD`.
        ads: Of showing one ad to all, from the best down. Their gains are over the first.
        folds_agree: Whether they all picked the same best ad.
    """

    policies: dict[str, Finding]
    ads: dict[str, Finding]
    folds_agree: bool


def find_values(log: Log, fit: CrossFit) -> Findings:
    estimator = Estimator(log, fit.predictions)
    order = np.argsort(-fit.levels, kind="stable")[: log.offered.sum()]
    singles = (estimator.mixture(np.eye(1, len(log.ads), ad)[0]) for ad in order)
    leader = next(singles)
    ads = [_finding(log, value, [leader]) for value in chain([leader], singles)]
    return Findings(
        _policy_findings(log, fit, estimator, leader),
        {log.ads[ad]: finding for ad, finding in zip(order, ads, strict=True)},
        fit.folds_agree,
    )


def _policy_findings(
    log: Log, fit: CrossFit, estimator: Estimator, leader: Value
) -> dict[str, Finding]:
    """Where ads are close, the folds pick different ones, and `BEST_AD` falls short of the truly
    best by as much as the `leader` of the whole log flatters it. So intervals allow for both.
    """
    best, learnt = estimator.rule(fit.best_ad.ads), fit.personalised
    bases = [best] if fit.folds_agree else [best, leader]
    # A few clicks may be why an ad was picked, so they raise the lower end only half as far.
    picked = (each._replace(lean=each.lean / 2) for each in (best, bases[-1]))
    own, leaders = (_finding(log, each, [best]) for each in picked)
    found = {
        LOGGED: _finding(log, estimator.logged(), bases),
        EVEN: _finding(log, estimator.mixture(log.offered / log.offered.sum()), bases),
        BEST_AD: own._replace(interval=_hull([own.interval, leaders.interval])),
        PERSONALISED: _finding(
            log,
            estimator.rule(learnt.ads),
            bases if (learnt.ads != fit.best_ad.ads).any() else [best],
            variance_inflation(learnt.sampled),
            variance_inflation(learnt.sampled, fit.best_ad.sampled),
        ),
    }
    return found | {name: _finding(log, estimator.rule(a), bases) for name, a in log.rules.items()}


def _finding(
    log: Log, value: Value, bases: list[Value], inflation: float = 1.0, gain_inflation: float = 1.0
) -> Finding:
    """The gain is over the first of the `bases`, and its interval holds that over each."""
    low, high = interval(value, None, inflation)
    if log.is_binary:
        low, high = max(low, float(log.payoffs.min())), min(high, float(log.payoffs.max()))
    return Finding(
        value.mean,
        (low, high),
        value.mean - bases[0].mean,
        _hull([interval(value, base, gain_inflation) for base in bases]),
        value.plain,
        value.self_normalised,
        value.effective_rows,
        value.overlap,
    )


def _hull(intervals: list[tuple[float, float]]) -> tuple[float, float]:
    return min(low for low, _ in intervals), max(high for _, high in intervals)
