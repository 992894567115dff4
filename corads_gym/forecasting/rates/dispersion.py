"""How much each ad's amounts vary by chance: from a log, or from its periods' changes."""

import numpy as np

from corads_gym.arrays import Floats
from corads_gym.model.links import IDENTITY, LOGIT

# The variance of a log variance from one long-tailed payoff, and the least between ads.
_LOG_NOISE, _LEAST_SPREAD = 6.0, 0.01
# A rate is never taken to be surer than this many events would make it.
_MOST_EVENTS = 1e10


def known_dispersion(link: int, variances: Floats, amounts: Floats, traffic: Floats) -> Floats:
    """Each ad's variance per impression, over that of a plain count with its rate.

    An ad that has missed the rare large payoffs looks steadier than it is, so one below the
    common figure is raised halfway to it. An ad with no payoffs has the common figure.
    """
    shown = traffic.sum(axis=0)
    rates = amounts.sum(axis=0) / shown.clip(1e-300)
    plain = rates * (1 - rates).clip(0) if link == LOGIT else rates
    plain = np.ones(len(rates)) if link == IDENTITY else plain
    if shown @ plain <= 0:
        return np.ones(len(rates))
    common = (shown @ variances) / (shown @ plain)
    own = np.divide(variances, plain, out=np.full(len(rates), common), where=variances * plain > 0)
    return np.asarray(np.maximum(own, (own + common) / 2).clip(shown.max() / _MOST_EVENTS))


def amount_dispersion(
    amounts: Floats, traffic: Floats, freedom: Floats, event_size: float | None
) -> Floats:
    """Each ad's variance over its mean. For a sum of sales v, that is E[v²] / E[v]."""
    squares, sums, _ = _changes(amounts, traffic, freedom)
    known = (sums > 0) & (squares > 0)
    if not known.any():
        if sums.any():
            return np.full(len(sums), amounts.max() / _MOST_EVENTS)
        # Sales of exponential size have twice their mean. The least total is at least one sale.
        least_total = amounts[amounts > 0].min(initial=amounts.max() or 1)
        return np.full(len(sums), 2 * (event_size or least_total))
    own = np.divide(squares, sums, out=np.ones(len(sums)), where=known)
    return _shrunk(own, known * (amounts > 0).sum(axis=0)).clip(amounts.max() / _MOST_EVENTS)


def signed_dispersion(
    amounts: Floats, traffic: Floats, freedom: Floats, has_impressions: bool
) -> Floats:
    """Each ad's variance per impression, where amounts may be losses."""
    squares, _, weights = _changes(amounts, traffic, freedom)
    shown = traffic.sum(axis=0)
    if not squares.any():
        if weights.any():
            return np.full(len(shown), traffic.max() / _MOST_EVENTS)
        # With one total for each ad, all that they differ by may be chance.
        errors = (amounts.sum(axis=0) - shown * amounts.sum() / shown.sum())[shown > 0]
        return np.full(len(shown), np.mean(errors**2 / shown[shown > 0]) or shown.max())
    own = np.divide(squares, weights, out=np.ones(len(shown)), where=squares > 0)
    shrunk = _shrunk(own, (squares > 0) * (traffic > 0).sum(axis=0))
    if not has_impressions:
        return shrunk
    # Until its first sale an ad shows only steady costs, so it borrows the variance of a few sales.
    errors = (amounts - traffic * amounts.sum(axis=0) / shown.clip(1e-300)) ** 2
    borrowed = 2 * shown.sum() * (errors**2).sum() / errors.sum() ** 2
    pooled = squares.sum() / weights.sum()
    mixed: Floats = (shown * shrunk + borrowed * pooled) / (shown + borrowed)
    return np.maximum(mixed, shrunk)


def _changes(amounts: Floats, traffic: Floats, freedom: Floats) -> tuple[Floats, Floats, Floats]:
    """For each ad, sums over its successive periods: of a variance, of the rate, and of 1.

    Each pair is weighted by its thinner period, so that luck on a thin day counts for little.
    `freedom` is the part of each payoff's noise that is left once the period's level is taken out.
    """
    ads, periods = np.nonzero(traffic.T > 0)
    paid, shown, same = amounts[periods, ads], traffic[periods, ads], ads[1:] == ads[:-1]
    both, weights = shown[1:] + shown[:-1], same * np.minimum(shown[1:], shown[:-1])
    change = np.diff(paid / shown)
    change[np.abs(change) < 1e-12] = 0.0
    free = freedom[periods, ads]
    left = (free[1:] * shown[:-1] + free[:-1] * shown[1:]) / both
    terms = (change**2 * shown[1:] * shown[:-1] / both, left * (paid[1:] + paid[:-1]) / both, left)
    squares, sums, counts = (np.bincount(ads[1:], weights * t, traffic.shape[1]) for t in terms)
    return squares.astype(np.float64), sums.astype(np.float64), counts.astype(np.float64)


def _shrunk(own: Floats, samples: Floats) -> Floats:
    """Each figure, drawn towards the others' as far as their scatter is chance."""
    known = samples > 0
    logs, noise = np.log(own), _LOG_NOISE / samples.clip(1e-9)
    weights = known / (noise + 0.3)
    centre = np.average(logs, weights=weights)
    spread = max(np.average((logs - centre) ** 2 - noise, weights=weights), _LEAST_SPREAD)
    trust = known * spread / (spread + noise)
    # A long tail is missing from most samples, so their typical figure is below the true one.
    common = np.log(np.average(own.clip(max=np.exp(centre + 2)), weights=weights))
    return np.asarray(np.exp(trust * logs + (1 - trust) * max(common, centre)))
