"""From a record to the agent that has lived through it."""

import copy
from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from corads_agents.advice.live.record import Record
from corads_agents.advice.shares import LOOK_AHEAD
from corads_agents.base.agent import Agent
from corads_agents.base.choice import choose
from corads_agents.base.options import options_of, split_options
from corads_agents.bayesian.belief_agent import BeliefAgent
from corads_agents.policies.tracker import Tracker
from corads_agents.policies.trained import Trained
from corads_agents.registry import AGENTS, GOLDEN
from corads_gym.arrays import Bools, Floats
from corads_gym.envs.replay import history_info
from corads_gym.errors import InputError, check_names, unknown_name
from corads_gym.forecasting.belief_predictions import BeliefPredictions
from corads_gym.forecasting.forecast import Forecast, Predictions
from corads_gym.forecasting.forecast_fit import fit_forecast, needs_rate_forecast
from corads_gym.forecasting.period_dates import as_moment
from corads_gym.forecasting.prior_fit import fit_prior
from corads_gym.forecasting.rates.forecast import LIKE_VARIANCE, RateForecast
from corads_gym.model.belief import NO_AD, Belief
from corads_gym.model.prior import Prior, PriorBatch
from corads_gym.model.problem import Problem
from corads_gym.table import PayoffTable, as_gains

# A new ad's own variance, as a multiple of the variance among the ads.
_UNKNOWN_VARIANCE = 9.0
# They need the true means, a problem that never changes, and payoffs known to be 0 or 1.
_NOT_LIVE = (GOLDEN, "optimal", "beta-gittins")


@dataclass
class Learner:
    """What has lived through a record: one belief about the ads, and the policy that acts on it.

    Attributes:
        policy: `None` while there is too little to fit. `tracker` needs only the `rates`.
        rates: The model of rates. Where there is one, it is the belief.
        fitted: How many of the record's periods were fitted. The others were followed.
    """

    policy: Agent | None
    rates: RateForecast | None
    fitted: int

    @property
    def tracks_rates(self) -> bool:
        return self.rates is not None and isinstance(self.policy, Tracker)

    def choose(self, offered: Bools, steps_left: int, rng: np.random.Generator) -> int:
        assert self.policy is not None
        if self.rates is not None and isinstance(self.policy, Tracker):
            scores = self.rates.optimistic_scores(steps_left, self.policy.exploration)
            return int(choose(scores, offered[None], rng.random(1))[0])
        # Choosing can leave traces in an agent, and the record would not hold them.
        policy = copy.deepcopy(self.policy)
        policy.rng, policy.steps_left = rng, steps_left
        if self.rates is not None and isinstance(policy, BeliefAgent):
            mean, covariance, noise = self.rates.as_belief()
            kept = policy.correlation | np.eye(len(offered), dtype=np.bool_)
            policy.belief = Belief(PriorBatch(mean, covariance * kept, noise))
        return int(policy.act(mask=offered))

    def predictions(self, record: Record) -> Predictions | None:
        """Its belief, or `None` if there is nothing to go by. Not every policy keeps one."""
        if (forecast := self.rates or getattr(self.policy, "forecast", None)) is not None:
            return forecast
        if isinstance(self.policy, BeliefAgent):
            usual = (
                record.usual_impressions(len(record.periods)) if any(record.impressions) else None
            )
            return BeliefPredictions(self.policy.belief, usual)
        if record.prior is not None:
            return rebuild(replace(record, agent="myopic")).predictions(record)
        if (
            not any(record.periods)
            or not (table := record.table(len(record.periods))).traffic.any()
        ):
            return None
        forecast = fit_forecast(table, own_units=True)
        for column, like in enumerate(_likes(record)):
            if not table.traffic[:, column].any():
                forecast.introduce(column, like, _own_variance(like))
        return forecast

    def learn_period(self, record: Record, period: int) -> None:
        payoffs, impressions = record.periods[period], record.impressions[period]
        reports = [
            (column, record.sign * payoffs[name], impressions.get(name))
            for column, name in enumerate(record.ads)
            if name in payoffs and impressions.get(name) != 0
        ]
        if self.rates is not None:
            usual = self.rates.usual_impressions
            rows = np.array(
                [(ad, payoff, shown or usual) for ad, payoff, shown in reports]
            ).reshape(-1, 3)
            self.rates.learn_period(rows[:, 0].astype(np.int64), rows[:, 1], rows[:, 2])
        if self.policy is None or self.tracks_rates:
            return
        # The last report also ends the period, and that call takes no weight.
        last = reports.pop() if reports and not impressions else (NO_AD, 0.0, None)
        usual = record.usual_impressions(period + 1) if impressions else 1.0
        for ad, payoff, shown in reports:
            self.policy.learn(np.array([ad]), np.array([payoff]), (shown or usual) / usual)
        self.policy.observe({"ad": last[0], "payoff": last[1]})
        self.policy.steps_left = steps_left(record, period + 1)


def has_rates(record: Record) -> bool:
    """Whether its belief is the model of rates."""
    has_inputs = any(record.impressions) or any(ad.attributes for ad in record.ads.values())
    return record.prior is None and has_inputs


def fitted_periods(record: Record) -> int:
    """How many periods the model is fitted to. It is fitted anew as they grow by half.

    Only a fit passes what an ad taught to those like it, so with impressions or attributes it is
    far more often. Only a fit reads dates, so it follows each period that has one.
    """
    if record.prior is not None:
        return 0
    fitted, growth = record.history_periods, 32 if has_rates(record) else 2
    while (later := fitted + max(fitted // growth, 1)) <= len(record.periods):
        fitted = later
    is_dated = has_rates(record) and as_moment(record.labels.get(len(record.periods) - 1, ""))
    return len(record.periods) if is_dated else fitted


def steps_left(record: Record, periods: int) -> int:
    """The steps to plan for once `periods` periods have passed."""
    if record.horizon is None:
        return LOOK_AHEAD
    return max(record.horizon - max(periods - record.history_periods, 0), 1)


def rebuild(record: Record) -> Learner:
    """The learner after every period of `record`."""
    if record.contextual is not None:
        return Learner(None, None, 0)
    policy, fitted, likes = _new_agent(record), fitted_periods(record), _likes(record)
    table = record.table(fitted) if any(record.periods[:fitted]) else None
    learner = Learner(policy, None, fitted)
    if table is not None and needs_rate_forecast(table):
        if not table.traffic.any():
            return Learner(None, None, fitted)
        alike = {column: like for column, like in enumerate(likes) if like is not None}
        correlation = not isinstance(policy, Tracker) or policy.correlation
        learner.rates = RateForecast(table, correlation=correlation, likes=alike)
    known = _known_ads(record, fitted)
    if not learner.tracks_rates and not _start(policy, record, fitted, table, known):
        learner.policy = None

    arrivals = defaultdict(list)
    for column, ad in enumerate(record.ads.values()):
        if not known[column]:
            arrivals[max(ad.added or 0, fitted)].append(column)
    amounts: Forecast | None = getattr(learner.policy, "forecast", None)
    for period in range(fitted, len(record.periods) + 1):
        for column in arrivals.get(period, ()):
            if amounts is not None:
                amounts.introduce(column, likes[column], _own_variance(likes[column]))
        if period < len(record.periods):
            learner.learn_period(record, period)
    return learner


def _known_ads(record: Record, fitted: int) -> Bools:
    """The ads that the user's prior covers, or else those with a payoff in the fitted periods."""
    if record.prior is not None:
        return np.array([ad.added is None for ad in record.ads.values()])
    periods = record.periods[:fitted]
    return np.array([any(name in each for each in periods) for name in record.ads])


def _start(
    policy: Agent, record: Record, fitted: int, table: PayoffTable | None, known: Bools
) -> bool:
    """Reset `policy` to the fitted periods in `table`, if they or a prior are enough."""
    history = record.sign * record.payoffs(fitted)
    if (prior := _prior(record, history if table is None else _shrunk_gains(table))) is None:
        return False
    mean, covariance = _prior_of_all_ads(prior, known, _likes(record))
    info = {"mean": mean, "covariance": covariance, "noise_variance": prior.noise_variance}
    if fitted:
        info |= history_info(history)
    policy.reset(info | {"horizon": steps_left(record, fitted)})
    policy.steps_left = steps_left(record, fitted)
    return True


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
    if record.policy is None and name == "beta-gittins":
        raise InputError(
            "beta-gittins does not run live. For clicks, use tracker with impressions."
        )
    if record.policy is None and name not in live:
        raise unknown_name("live agent", name, live, "Or give a training run's folder.")
    kind = live[name] if record.policy is None else Trained
    check_names(f"{name} option", options, options_of(kind))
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
    return _UNKNOWN_VARIANCE if like is None else LIKE_VARIANCE
