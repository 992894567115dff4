"""Playing a log by rejection sampling (Li, Chu, Langford and Wang, 2011; Dudík et al., 2012).

An agent meets a row's visitor and chooses an ad. If it is the logged ad, the row is kept with the
chance c / propensity, and the agent learns its payoff. Otherwise the visitor never came. Whatever
the agent chooses, a row is so kept with the chance c, and the kept rows are as if it had run live.
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from corads_agents import Agent
from corads_agents.base.policy import UnsupportedProblemError
from corads_gym import Prior, Problem, checks
from corads_gym.arrays import Floats, Ints
from corads_gym.errors import InputError
from corads_gym.logs import Log, without_gaps
from corads_train.evaluation.loop import AgentSpec, agent_builder
from corads_train.studies.off_policy.cross_fitting import assign_folds, likely_visitors

_TOLERATED_WEIGHT = 0.02
"""The share of the log's weights that may lie above 1 / c, so that one rare draw does not set c."""
_CHANCE_IN_REPEATS = 2.5
"""By so many standard errors a visitor's rows may agree on the ad by chance."""
_WARM_UP_SHARE, _WARM_UP_ROWS, _WARM_UP_EVENTS = 0.02, (5, 500), 3


@dataclass(frozen=True, eq=False)
class PlayableLog:
    """The rows that agents play, with the ads that they may show numbered from 0.

    Attributes:
        shown: Each row's ad, or -1 for one that agents may not show.
        acceptance: The chance c.
        rows_per_play: How many of the rows a play goes through.
        folds: Each row's visitor is in one of these, and there are as many as plays.
    """

    problem: Problem
    shown: Ints
    payoffs: Floats
    propensities: Floats
    features: Floats
    folds: Ints
    acceptance: float
    rows_per_play: int


class Play(NamedTuple):
    """The rows that an agent kept in one play, summed by fold.

    Attributes:
        weights: A row counts as 1, or as c / propensity if that is more.
        payoff: The weighted payoffs.
        first_choices: The ad that it chose for each visitor whom it met.
        events: The kept rows that paid anything but the log's usual payoff.
    """

    weights: Floats
    payoff: Floats
    first_choices: Ints
    kept: int
    events: int


def without_sticky_repeats(log: Log, rng: np.random.Generator) -> Log:
    """`log`, or one row of each visitor if visitors tend to keep their ad.

    An agent that knew such a visitor again would know the logged ad, and so pick whom it keeps.
    """
    visitors = likely_visitors(log)
    order = np.lexsort((rng.random(len(log)), visitors))
    is_repeat = np.r_[False, np.diff(visitors[order]) == 0]
    later, earlier = order[is_repeat], order[np.flatnonzero(is_repeat) - 1]
    same, chances = log.shown[later] == log.shown[earlier], log.propensities[earlier]
    if same.sum() - chances.sum() <= _CHANCE_IN_REPEATS * np.sqrt(((same - chances) ** 2).sum()):
        return log
    return log.take(np.sort(order[~is_repeat]))


def playable(log: Log, horizon: int, plays: int, rng: np.random.Generator) -> PlayableLog:
    """Set a few rows aside for the prior, which tells every agent the payoffs' level and spread."""
    order = rng.permutation(len(log))
    warm_up, rows = np.split(order, [_warm_up_length(log.payoffs[order])])
    is_offered = log.offered[log.shown]
    acceptance = _acceptance(log.propensities[is_offered])
    rows_per_play = min(len(rows), int(np.ceil(horizon / acceptance)))
    num_ads = int(log.offered.sum())
    problem = Problem(
        num_ads,
        int(np.clip(round(rows_per_play * acceptance), 1, checks.MAX_HORIZON)),
        prior=_prior(log.payoffs[warm_up], num_ads),
        misspecified=True,
        context=len(log.feature_names),
        prior_known=not log.feature_names,
    )
    return PlayableLog(
        problem,
        np.where(is_offered, (log.offered.cumsum() - 1)[log.shown], -1)[rows],
        log.payoffs[rows],
        log.propensities[rows],
        without_gaps(log.features[rows], log.features[warm_up]),
        assign_folds(log, plays, rng)[rows],
        acceptance,
        rows_per_play,
    )


def _warm_up_length(payoffs: Floats) -> int:
    """Long enough for a few rare payoffs, such as clicks, but at most half of the rows."""
    least = int(np.clip(_WARM_UP_SHARE * len(payoffs), *_WARM_UP_ROWS))
    events = np.flatnonzero(payoffs != np.median(payoffs[:least]))[:_WARM_UP_EVENTS]
    return min(max(least, int(events.max(initial=0)) + 1), len(payoffs) // 2)


def _prior(payoffs: Floats, num_ads: int) -> Prior:
    """The ads differ by half of a payoff's mean deviation: for rare clicks, by their rate."""
    if not np.ptp(payoffs):
        raise InputError("Too few payoffs differ from the others to play. Give a longer log.")
    spread = np.abs(payoffs - payoffs.mean()).mean() / 2
    return Prior(float(payoffs.mean()), spread**2 * np.eye(num_ads), float(payoffs.var()))


def _acceptance(propensities: Floats) -> float:
    """The least propensity, but for a few that are far smaller than the rest."""
    weights = 1 / np.sort(propensities)
    above = weights.cumsum() - weights * np.arange(1, len(weights) + 1)
    return float(1 / weights[above <= _TOLERATED_WEIGHT * weights.sum()][-1])


def agent_for_log(build: Any, problem: Problem, seed: int) -> Agent:
    """An agent that needs a prior for the features' weights plays without the features."""
    try:
        agent = build(problem, seed)
    except UnsupportedProblemError:
        if not problem.context:
            raise
        agent = build(replace(problem, context=None, prior_known=True), seed)
    if not isinstance(agent, Agent):
        raise UnsupportedProblemError(
            "On a log an agent is often asked again with no payoff, which act() and observe() do "
            "not allow for. Give it choose() and update(), or build it on corads_agents.Agent."
        )
    return agent


def play_log(spec: AgentSpec, log: PlayableLog, order_seed: int, agent_seed: int) -> Play:
    """One pass through the rows in a random order, which is the same for all agents."""
    rng = np.random.default_rng(order_seed)
    rows = rng.permutation(len(log.shown))[: log.rows_per_play]
    # This draw does not rest on the choice, so the agent need not be asked if it fails.
    rows = rows[(rng.random(len(rows)) * log.propensities[rows] < log.acceptance)]
    rows = rows[log.shown[rows] >= 0]
    choices = np.empty(len(rows), np.int64)
    with agent_builder(spec) as build:
        agent = agent_for_log(build, log.problem, agent_seed)
        for place, row in enumerate(rows.tolist()):
            context = log.features[row] if agent.problem.context else None
            choices[place] = ad = agent.act(context=context)
            if ad == log.shown[row]:
                agent.update(ad, float(log.payoffs[row]))
    kept = rows[choices == log.shown[rows]]
    weights = np.maximum(log.acceptance / log.propensities[kept], 1.0)
    return summed_by_fold(log, kept, weights)._replace(first_choices=choices)


def summed_by_fold(log: PlayableLog, rows: Ints, weights: Floats) -> Play:
    folds, payoffs, count = log.folds[rows], log.payoffs[rows], log.folds.max() + 1
    return Play(
        np.bincount(folds, weights, count).astype(np.float64),
        np.bincount(folds, weights * payoffs, count).astype(np.float64),
        log.shown[rows],
        len(rows),
        int(np.count_nonzero(payoffs != np.median(log.payoffs))),
    )
