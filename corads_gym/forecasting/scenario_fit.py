"""Fitting a whole scenario to recorded payoffs: means, correlation, noise and drift."""

from typing import Any

import numpy as np

from corads_gym import checks
from corads_gym.arrays import Floats
from corads_gym.errors import InputError
from corads_gym.forecasting.prior_fit import mean_payoffs
from corads_gym.forecasting.rates.forecast import RateForecast
from corads_gym.forecasting.table_input import as_table, check_periods, checked_lag
from corads_gym.model import links
from corads_gym.model.drift import Drift
from corads_gym.model.prior import Prior
from corads_gym.scenarios.scenario import Scenario
from corads_gym.table import PayoffTable, as_gains

FEWEST_PERIODS = 10
# Of the payoffs' variance, the least share that is called drift, and the least left as noise.
_LEAST_DRIFT, _LEAST_NOISE = 0.1, 0.01
# A move that fades faster cannot be told from noise.
_FASTEST_REVERSION = 0.5
# A forecast's step below this share of the noise is called no drift.
_LEAST_STEP = 0.01
_NOTHING_TO_FIT = (
    "There is nothing to fit: no ad's payoff ever changes. "
    "Choose another column with --payoff-column, or export a longer date range."
)


def fit_scenario(
    payoffs: Any,
    *,
    horizon: int = 120,
    name: str = "fitted",
    traffic: int | None = None,
    lag: int = 0,
) -> Scenario:
    """A simulation of the market in `payoffs`: a file, DataFrame, array or `PayoffTable`.

    Each ad's true mean wanders about its recorded mean, and is seen through noise. The prior
    covariance is that of the wandering, plus the squared standard error of each recorded mean.

    With impressions or attributes, the prior is the forecast for the next period instead, and a
    step is a period of the usual traffic. With `traffic`, the impressions in a round, the scenario
    is one for `CorrelatedAdsTraffic-v0`, fitted to clicks. The last `lag` periods are
    incomplete: they compare the ads, and do not set the level.
    """
    table = as_gains(as_table(payoffs))
    checks.check_size(len(table.ads))
    lag = checked_lag(lag, table)
    if traffic is not None:
        return _for_traffic(table, name, horizon, traffic, lag)
    periods = int(table.available.any(axis=1).sum())
    check_periods("Fitting a scenario", periods, FEWEST_PERIODS)
    description = f"Fitted to {periods:,} periods, {table.periods[0]} to {table.periods[-1]}."
    has_rate_inputs = table.impressions is not None or table.attributes
    prior, drift = _from_rate_forecast(table, lag) if has_rate_inputs else _from_moments(table)
    return Scenario(name, prior, horizon, ads=table.ads, description=description, drift=drift)


def _for_traffic(table: PayoffTable, name: str, horizon: int, traffic: int, lag: int) -> Scenario:
    has_clicks = table.impressions is not None and np.nan_to_num(table.payoffs).any()
    if not has_clicks or (forecast := RateForecast(table, lag=lag)).scale.link != links.LOGIT:
        raise InputError(
            "--traffic fits click rates, so it takes counts of clicks and their impressions. Name "
            "them with --payoff-column and --per."
        )
    prior = Prior(forecast.values(), forecast.value_covariance(), 1.0)
    steps, noise = forecast.drift_covariance(), forecast.period_noise(forecast.usual_impressions)
    drift = Drift(steps) if np.median(steps.diagonal() / noise) > _LEAST_STEP else None
    description = f"Fitted to the clicks of {table.traffic.sum():,.0f} impressions."
    return Scenario(
        name, prior, horizon, ads=table.ads, description=description, drift=drift, traffic=traffic
    )


def _from_rate_forecast(table: PayoffTable, lag: int) -> tuple[Prior, Drift | None]:
    if not np.nan_to_num(table.payoffs).any():
        raise InputError(_NOTHING_TO_FIT)
    forecast = RateForecast(table, lag=lag)
    (mean, covariance, noise), slopes = forecast.as_belief(), forecast.slopes()
    prior = Prior(mean[0], covariance[0], float(noise[0]))
    drift, noise = forecast.drift_covariance(), forecast.period_noise(forecast.usual_impressions)
    moves = np.median(drift.diagonal() / noise) > _LEAST_STEP
    return prior, Drift(np.outer(slopes, slopes) * drift) if moves else None


def _from_moments(table: PayoffTable) -> tuple[Prior, Drift | None]:
    counts, mean = table.available.sum(axis=0), mean_payoffs(table)
    deviations = table.payoffs - mean
    squares = np.nansum(deviations**2, axis=0)
    typical = squares.sum() / max((counts - 1).clip(0).sum(), 1)
    if typical <= 1e-24 * np.mean(mean**2):
        raise InputError(_NOTHING_TO_FIT)
    # One more payoff of typical spread keeps a rarely seen ad from looking certain.
    variance = (squares + typical) / counts.clip(1)

    noise, moving, reversion = _split_variance(deviations, typical)
    share = moving / (moving + noise)
    spread = np.sqrt(moving * variance / typical)
    wandering = _correlation(deviations, share) * np.outer(spread, spread)
    prior = Prior(mean, wandering + np.diag(variance / counts.clip(1)), noise)
    # This Q holds the wandering's covariance steady.
    drift = Drift((1 - (1 - reversion) ** 2) * wandering, reversion) if moving else None
    return prior, drift


def _split_variance(deviations: Floats, variance: float) -> tuple[float, float, float]:
    """σ₀², the variance v of the wandering, and its reversion r.

    Half the mean square of an ad's change over h periods is σ₀² + v (1 − (1 − r)^h). For each r
    on a grid that is a regression, weighted by the pairs at each lag, and towards short lags.
    """
    periods = len(deviations)
    lags = np.unique(np.geomspace(1, periods // 3, 24).round().astype(int))
    sums, pairs = np.array([_squared_changes(deviations, lag) for lag in lags]).T
    lags, halves, weights = lags[pairs > 0], sums / pairs.clip(1) / 2, np.sqrt(pairs / lags)
    halves, weights = halves[pairs > 0] / variance, weights[pairs > 0]
    best, least_error = (variance, 0.0, 0.0), np.inf
    if len(lags) < 3:
        return best
    for reversion in np.geomspace(3 / periods, _FASTEST_REVERSION, 40).tolist():
        design = np.column_stack([np.ones(len(lags)), 1 - (1 - reversion) ** lags])
        noise, moving = np.linalg.lstsq(design * weights[:, None], halves * weights)[0]
        if noise < _LEAST_NOISE:
            noise, rise = _LEAST_NOISE, design[:, 1] * weights
            moving = rise @ ((halves - noise) * weights) / (rise @ rise)
        error = np.sum(((design @ [noise, moving] - halves) * weights) ** 2)
        if moving >= _LEAST_DRIFT and error < least_error:
            best = float(noise * variance), float(moving * variance), reversion
            least_error = error
    flat = np.average(halves, weights=weights**2)
    # Two more parameters must halve the error, or they are fitting chance.
    if least_error > np.sum(((halves - flat) * weights) ** 2) / 2:
        return variance, 0.0, 0.0
    return best


def _squared_changes(deviations: Floats, lag: int) -> tuple[float, int]:
    changes = deviations[lag:] - deviations[:-lag]
    return float(np.nansum(changes**2)), int(np.isfinite(changes).sum())


def _correlation(deviations: Floats, share: float) -> Floats:
    """The true means' correlation, when they make up `share` of the payoffs' variance."""
    num_ads = deviations.shape[1]
    if not share:
        return np.eye(num_ads)
    seen, columns = np.isfinite(deviations).astype(np.float64), np.nan_to_num(deviations)
    together, squares = seen.T @ seen, (columns**2).T @ seen
    lengths = np.sqrt(squares * squares.T)
    sample = columns.T @ columns / np.where(lengths > 0, lengths, 1.0)
    # Noise dilutes a correlation, and few shared periods exaggerate it.
    correlation = (sample / share).clip(-1, 1) * together / (together + num_ads + 10)
    np.fill_diagonal(correlation, 1.0)
    eigenvalues, vectors = np.linalg.eigh(correlation)
    repaired = (vectors * eigenvalues.clip(0.01)) @ vectors.T
    scale = np.sqrt(repaired.diagonal())
    result: Floats = repaired / np.outer(scale, scale)
    return result
