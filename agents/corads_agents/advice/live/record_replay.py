"""From a record to the agent that has lived through it."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from corads_agents.advice.live.record import Record
from corads_agents.agent import Agent
from corads_agents.options import options_of, split_options
from corads_agents.policies.tracker import Tracker
from corads_agents.registry import AGENTS, GOLDEN
from corads_gym.arrays import Bools, Floats
from corads_gym.errors import InputError, unknown_name
from corads_gym.history.prior_fit import fit_prior
from corads_gym.model.belief import NO_AD
from corads_gym.model.prior import Prior
from corads_gym.model.problem import Problem
from corads_gym.table import PayoffTable

LOOK_AHEAD = 120
"""The periods that an agent with no horizon always takes to be left."""
# A new ad's own variance, as a multiple of the variance among the ads.
_UNKNOWN_VARIANCE, _LIKE_VARIANCE = 9.0, 0.25
# One reads the true means, and the other solves a problem that never changes.
_NOT_LIVE = (GOLDEN, "optimal")


def fitted_periods(record: Record) -> int:
    """How many periods the model is fitted to. It is fitted anew as they grow by half."""
    if record.prior is not None:
        return 0
    fitted = record.history_periods
    while (later := fitted + max(fitted // 2, 1)) <= len(record.periods):
        fitted = later
    return fitted


def steps_left(record: Record, periods: int) -> int:
    """The steps to plan for once `periods` periods have passed."""
    if record.horizon is None:
        return LOOK_AHEAD
    return max(record.horizon - max(periods - record.history_periods, 0), 1)


def rebuild(record: Record) -> Agent | None:
    """The agent after every period of `record`, or `None` while there is too little to fit."""
    agent = _new_agent(record)
    fitted = fitted_periods(record)
    history = record.table(fitted)
    if record.prior is not None:
        prior, known = record.prior, np.array([ad.added is None for ad in record.ads.values()])
    elif np.isfinite(history).any(axis=1).sum() >= 2:
        known = np.isfinite(history).sum(axis=0) > 0
        prior = fit_prior(PayoffTable(history[:, known]))
    else:
        return None

    names = list(record.ads)
    likes = [None if ad.like is None else names.index(ad.like) for ad in record.ads.values()]
    mean, covariance = _widened(prior, known, likes)
    info = {
        "mean": mean,
        "covariance": covariance,
        "noise_variance": prior.noise_variance,
        "horizon": steps_left(record, fitted),
    }
    if fitted:
        info |= {"history": np.nan_to_num(history), "history_mask": np.isfinite(history)}
    agent.reset(info)

    arrivals = defaultdict(list)
    for column, ad in enumerate(record.ads.values()):
        if not known[column]:
            arrivals[max(ad.added or 0, fitted)].append(column)
    for period in range(fitted, len(record.periods) + 1):
        if isinstance(agent, Tracker) and agent.forecast is not None:
            for column in arrivals.get(period, ()):
                agent.forecast.introduce(column, likes[column], _own_variance(likes[column]))
        if period < len(record.periods):
            teach(agent, record, period)
    return agent


def teach(agent: Agent, record: Record, period: int) -> None:
    """Take `agent` through one period of `record`."""
    payoffs: Mapping[str, float] = record.periods[period]
    reports = [(column, payoffs[name]) for column, name in enumerate(record.ads) if name in payoffs]
    for column, payoff in reports[:-1]:
        agent.learn(np.array([column]), np.array([payoff]), 1.0)
    column, payoff = reports[-1] if reports else (NO_AD, 0.0)
    agent.observe({"ad": column, "payoff": payoff})
    agent.steps_left = steps_left(record, period + 1)


def _new_agent(record: Record) -> Agent:
    # The name may come from a file, so it never reaches make_agent, which imports factories.
    if not isinstance(record.agent, str):
        raise InputError(f"agent must be a built-in agent's name, got {type(record.agent)}.")
    name, options = split_options(record.agent)
    live = [each for each in AGENTS if each not in _NOT_LIVE]
    if name not in live:
        raise unknown_name("live agent", name, live)
    for key in options:
        if key not in options_of(AGENTS[name]):
            raise unknown_name(f"{name} option", key, options_of(AGENTS[name]))
    horizon = record.horizon or LOOK_AHEAD
    problem = Problem(len(record.ads), horizon, masked=True, misspecified=True)
    return AGENTS[name](problem, seed=record.seed, **options)


def _widened(prior: Prior, known: Bools, likes: list[int | None]) -> tuple[Floats, Floats]:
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
