"""A Gaussian belief about a rate, on a link's scale, and what counts of events teach it.

An ad with value x pays a rate per trial: x itself, eˣ, or the chance 1 / (1 + e⁻ˣ). The events
in n trials are then Gaussian of variance n, Poisson, or binomial.
"""

import math

from corads_gym.compilation import inlined, kernel

IDENTITY, LOG, LOGIT = range(3)


def empirical_value(link: int, events: float, trials: float) -> float:
    """The x whose rate is about events / trials, and finite even with no events."""
    if link == IDENTITY:
        return events / trials
    return math.log((events + 0.5) / (trials if link == LOG else trials - events + 0.5))


@inlined
def expected_rate_and_slope(link: int, mean: float, variance: float) -> tuple[float, float]:
    """The rate and its slope, averaged over x ~ N(`mean`, `variance`)."""
    if link == IDENTITY:
        return mean, 1.0
    if link == LOG:
        count = math.exp(min(mean + min(variance, 6.0) / 2, 300.0))
        return count, count
    odds = math.exp(min(mean, 30.0))
    odds *= math.exp(min(variance, 6.0) * (0.5 - odds / (1 + odds)))
    return odds / (1 + odds), odds / (1 + odds) ** 2


@kernel
def update(
    link: int, mean: float, variance: float, events: float, trials: float
) -> tuple[float, float, float]:
    """The Gaussian closest to the posterior of x, and the surprise, which is about χ²(1).

    The conjugate prior's update gives a start, from which Newton's steps cannot overshoot.
    """
    if link == IDENTITY:
        left = variance / (1 + variance * trials)
        error = events - trials * mean
        return mean + left * error, left, error * error / (trials * (1 + variance * trials))
    odds = math.exp(min(mean, 30.0 if link == LOGIT else 300.0))
    share = 1 / (1 + odds) if link == LOGIT else 1.0
    others = trials - events if link == LOGIT else trials
    x = mean + math.log((1 + variance * share * events) / (1 + variance * share * odds * others))
    left = variance / (1 + variance * events * share)
    for _ in range(2 if variance < 0.3 else 4):
        chance, curvature = expected_rate_and_slope(link, x, left)
        narrower = variance / (1 + variance * trials * curvature)
        step = narrower * (events - trials * chance - (x - mean) / variance)
        x, left = x + min(max(step, -1.0), 1.0), narrower if variance < 2 else (left + narrower) / 2
    return x, left, _deviance(link, x, events, trials) + (x - mean) ** 2 / variance


@inlined
def _deviance(link: int, x: float, events: float, trials: float) -> float:
    odds = math.exp(min(x, 300.0))
    fitted = trials * (odds / (1 + odds) if link == LOGIT else odds)
    half = events * math.log(events / fitted) if events > 0 else 0.0
    if link == LOG:
        half += fitted - events
    elif trials > events:
        half += (trials - events) * math.log((1 - events / trials) * (1 + odds))
    return max(2 * half, 0.0)
