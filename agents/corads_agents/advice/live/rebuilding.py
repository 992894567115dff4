"""From a record to the agent that has lived through it."""

from collections import defaultdict

import numpy as np
from numpy.typing import ArrayLike

from corads_agents.advice.adviser import LOOK_AHEAD
from corads_agents.advice.live.record import Record
from corads_agents.base.agent import Agent
from corads_agents.base.choice import choose
from corads_agents.base.options import options_of, split_options
from corads_agents.policies.tracker import Tracker
from corads_agents.policies.trained import Trained
from corads_agents.registry import AGENTS, GOLDEN
from corads_gym.arrays import Bools, Floats
from corads_gym.errors import InputError, unknown_name
from corads_gym.forecasting.forecast import Forecast
from corads_gym.forecasting.forecast_fit import fit_forecast, needs_rate_forecast
from corads_gym.forecasting.prior_fit import fit_prior
from corads_gym.model.belief import NO_AD
from corads_gym.model.prior import Prior
from corads_gym.model.problem import Problem
from corads_gym.table import PayoffTable, as_gains

# A new ad's own variance, as a multiple of the variance among the ads.
_UNKNOWN_VARIANCE, _LIKE_VARIANCE = 9.0, 0.25
# One reads the true means, and the other solves a problem that never changes.
_NOT_LIVE = (GOLDEN, "optimal")


class LiveTracker:
    """`tracker` on the forecast alone, which needs no prior and takes undated totals."""

    def __init__(self, tracker: Tracker, table: PayoffTable) -> None:
        self.forecast = fit_forecast(table, correlation=tracker.correlation)
        self.exploration, self.rng, self.steps_left = tracker.exploration, tracker.rng, 1

    def act(self, mask: ArrayLike) -> int:
        optimistic_scores = self.forecast.optimistic_scores(self.steps_left, self.exploration)
        return int(choose(optimistic_scores, np.array([mask]), self.rng.random(1))[0])


def fitted_periods(record: Record) -> int:
    """How many periods the model is fitted to. It is fitted anew as they grow by half.

    Only a fit passes what an ad taught to those like it, so with impressions or attributes
    it is far more often.
    """
    if record.prior is not None:
        return 0
    has_rate_inputs = any(record.impressions) or any(ad.attributes for ad in record.ads.values())
    fitted, growth = record.history_periods, 32 if has_rate_inputs else 2
    while (later := fitted + max(fitted // growth, 1)) <= len(record.periods):
        fitted = later
    return fitted


def steps_left(record: Record, periods: int) -> int:
    """The steps to plan for once `periods` periods have passed."""
    if record.horizon is None:
        return LOOK_AHEAD
    return max(record.horizon - max(periods - record.history_periods, 0), 1)


def rebuild(record: Record) -> Agent | LiveTracker | None:
    """The agent after every period of `record`, or `None` while there is too little to fit."""
    blank, fitted = _new_agent(record), fitted_periods(record)
    agent: Agent | LiveTracker = blank
    history = record.sign * record.payoffs(fitted)
    known = np.isfinite(history).sum(axis=0) > 0
    table = record.table(fitted) if known.any() else None
    if isinstance(blank, Tracker) and blank.fits_history and table and needs_rate_forecast(table):
        if not table.traffic.any():
            return None
        agent = LiveTracker(blank, table)
    elif (prior := _prior(record, history if table is None else _shrunk_gains(table))) is None:
        return None
    else:
        if record.prior is not None:
            known = np.array([ad.added is None for ad in record.ads.values()])
        mean, covariance = _prior_of_all_ads(prior, known, _likes(record))
        info = {"mean": mean, "covariance": covariance, "noise_variance": prior.noise_variance}
        if fitted:
            info |= {"history": np.nan_to_num(history), "history_mask": np.isfinite(history)}
        blank.reset(info | {"horizon": steps_left(record, fitted)})
    agent.steps_left = steps_left(record, fitted)

    arrivals, likes = defaultdict(list), _likes(record)
    for column, ad in enumerate(record.ads.values()):
        if not known[column]:
            arrivals[max(ad.added or 0, fitted)].append(column)
    forecast: Forecast | None = getattr(agent, "forecast", None)
    for period in range(fitted, len(record.periods) + 1):
        for column in arrivals.get(period, ()):
            if forecast is not None:
                forecast.introduce(column, likes[column], _own_variance(likes[column]))
        if period < len(record.periods):
            learn_period(agent, record, period)
    return agent


def forecast_of(record: Record) -> tuple[PayoffTable, Forecast] | None:
    """The forecast that `recommend` would make of `record`, or `None` if it holds no payoff."""
    if not any(record.periods) or not (table := record.table(len(record.periods))).traffic.any():
        return None
    forecast = fit_forecast(table, own_units=True)
    for column, like in enumerate(_likes(record)):
        if not table.traffic[:, column].any():
            forecast.introduce(column, like, _own_variance(like))
    return table, forecast


def learn_period(agent: Agent | LiveTracker, record: Record, period: int) -> None:
    """Take `agent` through one period of `record`."""
    payoffs, impressions = record.periods[period], record.impressions[period]
    reports = [
        (np.array([column]), np.array([record.sign * payoffs[name]]), impressions.get(name))
        for column, name in enumerate(record.ads)
        if name in payoffs and impressions.get(name) != 0
    ]
    if isinstance(agent, LiveTracker):
        for ad, payoff, shown in reports:
            agent.forecast.learn(ad, payoff, None if shown is None else np.array([shown]))
        agent.forecast.advance()
    else:
        # The last report also ends the period, and that call takes no weight.
        last = reports.pop() if reports and not impressions else (NO_AD, 0.0, None)
        usual = record.usual_impressions(period + 1) if impressions else 1.0
        for ad, payoff, shown in reports:
            agent.learn(ad, payoff, (shown or usual) / usual)
        agent.observe({"ad": last[0], "payoff": last[1]})
    agent.steps_left = steps_left(record, period + 1)


def _likes(record: Record) -> list[int | None]:
    columns = {name: column for column, name in enumerate(record.ads)}
    return [None if ad.like is None else columns[ad.like] for ad in record.ads.values()]


def _shrunk_gains(table: PayoffTable) -> Floats:
    """Its gains, with those of thin periods cut back to the noise of a usual one."""
    table = as_gains(table)
    if table.impressions is None or not (traffic := table.traffic).any():
        return table.payoffs
    rates = (np.nan_to_num(table.payoffs) * traffic).sum(axis=0) / traffic.sum(axis=0).clip(1e-300)
    trust = np.sqrt(traffic / np.median(traffic[traffic > 0])).clip(max=1)
    return np.asarray(rates + trust * (table.payoffs - rates))


def _prior(record: Record, history: Floats) -> Prior | None:
    """The user's, or one for the ads that have a payoff in `history`."""
    seen = np.isfinite(history)
    if record.prior is None and seen.any(axis=1).sum() >= 2:
        return fit_prior(PayoffTable(history[:, seen.any(axis=0)]))
    if record.prior is not None and record.minimise:
        return Prior(-record.prior.mean, record.prior.covariance, record.prior.noise_variance)
    return record.prior


def _new_agent(record: Record) -> Agent:
    # The name may come from a file, so it never reaches make_agent, which imports factories.
    if not isinstance(record.agent, str):
        raise InputError(f"agent must be a built-in agent's name, got {type(record.agent)}.")
    name, options = split_options(record.agent)
    live = {n: kind for n, kind in AGENTS.items() if issubclass(kind, Agent) and n not in _NOT_LIVE}
    if record.policy is None and name not in live:
        raise unknown_name("live agent", name, live, "Or give a training run's folder.")
    kind = live[name] if record.policy is None else Trained
    for key in options:
        if key not in options_of(kind):
            raise unknown_name(f"{name} option", key, options_of(kind))
    if record.policy is not None:
        options["policy"] = record.policy
    horizon = record.horizon or LOOK_AHEAD
    problem = Problem(len(record.ads), horizon, masked=True, misspecified=True)
    return kind(problem, seed=record.seed, **options)


def _prior_of_all_ads(prior: Prior, known: Bools, likes: list[int | None]) -> tuple[Floats, Floats]:
    """The mean and covariance of all ads, given the `prior` of those that are `known`."""
    mean, covariance = np.full(len(known), prior.mean.mean()), np.zeros((len(known), len(known)))
    mean[known], covariance[np.ix_(known, known)] = prior.mean, prior.covariance
    spread = prior.covariance.diagonal().mean() + prior.mean.var() or prior.noise_variance
    for ad in np.flatnonzero(~known):
        if (like := likes[ad]) is not None:
            mean[ad] = mean[like]
            covariance[ad] = covariance[like]
            covariance[:, ad] = covariance[:, like]
        covariance[ad, ad] += _own_variance(like) * spread
    return mean, covariance


def _own_variance(like: int | None) -> float:
    return _UNKNOWN_VARIANCE if like is None else _LIKE_VARIANCE
