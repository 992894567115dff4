"""The forecast of rates: a prior from likeness, filters for the ads' parts, and the level apart."""

import copy
from collections.abc import Mapping
from functools import cached_property

import numpy as np

from corads_gym.arrays import Bools, Floats, Ints
from corads_gym.forecasting.forecast import (
    USEFUL_STEPS,
    PlanningBelief,
    bonus_widths,
    mean_update_spread,
)
from corads_gym.forecasting.period_dates import looks_dated
from corads_gym.forecasting.rates import drift_models
from corads_gym.forecasting.rates.attributes import feature_groups
from corads_gym.forecasting.rates.counts import as_counts
from corads_gym.forecasting.rates.filters import Filters, Moments, Periods
from corads_gym.forecasting.rates.joint_filters import JointFilters
from corads_gym.forecasting.rates.level import (
    HOURS,
    Cycle,
    LevelForecast,
    find_cycle,
    forecast_level,
    still_level,
)
from corads_gym.forecasting.rates.likeness import AdPrior, fit_likeness
from corads_gym.forecasting.rates.measurement import rate_of, trial_variance
from corads_gym.forecasting.rates.overlap import are_shared, comparable_groups
from corads_gym.model.belief import NO_AD
from corads_gym.model.links import LOGIT
from corads_gym.model.prior import PriorBatch
from corads_gym.table import PayoffTable

LIKE_VARIANCE = 0.25
"""The own variance of an ad that is like another, as a multiple of the variance among the ads."""
_MOST_DRAWS, _FEWEST_DRAWS, _MOST_NUMBERS = 20_000, 400, 2_000_000
_MOST_PLANNED = 150
_REACH = 3.7
"""Ads that are this many standard deviations behind are taken never to be best."""
# The joint filters cost the cube of the ads. They repay that for longer where few run at a time.
_FEW_ADS, _SOME_ADS, _FEW_AT_A_TIME = 24, 64, 6
_MARKET_MOVED = 0.25
"""The chance that the market made the whole gap between ads that cannot be compared."""
_RECENT_PERIODS, _UNDONE_PERIODS = 7, 5
_STILLNESS = (0.2, 12.0)
"""What multiplies the odds that no ad drifts, if the level moves and if it is steady."""


class RateForecast:
    """A `Forecast` of payoffs per impression. An estimate is the belief's median.

    Args:
        prior: What earlier tests taught.
        likes: By ad, the one that it was said to be like.
        lag: The last periods, whose payoffs are incomplete. They do not set the level.
    """

    def __init__(
        self,
        table: PayoffTable,
        episodes: int = 1,
        *,
        correlation: bool = True,
        prior: AdPrior | None = None,
        likes: Mapping[int, int] | None = None,
        lag: int = 0,
    ) -> None:
        counts, num_ads = as_counts(table), len(table.ads)
        self.counts = counts
        self.scale, self.notes, self.segments = counts.scale, counts.notes, counts.segments
        self.usual_impressions, self.usual_traffic = counts.usual_impressions, counts.usual_traffic
        self._sign, self._lag = -1.0 if table.minimise else 1.0, lag
        has_earlier_tests = prior is not None
        prior = prior or AdPrior.vague(
            num_ads, feature_groups(table.attributes) if correlation else []
        )
        self._prior = fit_likeness(self.scale.link, *counts.totals, prior)
        self.likeness = dict.fromkeys(table.attributes, 0.0) | self._prior.weights
        if has_earlier_tests:
            # What they predict is not among these shares, and cannot be put down to one column.
            self.likeness = {}
        self._labels = tuple(table.periods[start] for start in counts.starts)
        self._trials = list(counts.periods.trials[:, 0])
        self._shared = list(counts.periods.shared[:, 0])
        # An incomplete period has a level of its own, even if one ad ran alone in it.
        is_incomplete = np.arange(len(self._trials)) >= len(self._trials) - lag
        history = counts.periods._replace(shared=counts.periods.shared | is_incomplete[:, None])
        self._filters = self._new_filters(history, correlation, has_earlier_tests)
        self._follow_history(history, likes or {})
        self._filters.repeat(episodes)
        self._amounts, self._impressions = np.zeros((2, episodes, num_ads))
        self._shift, self._extra_variance = np.zeros((2, num_ads))
        if self.segments is not None:
            self._extra_variance = self.segments.audience().variance

    def shifted(self, shift: Floats, variance: Floats) -> "RateForecast":
        """The forecast for an `Audience` with this shift and variance. It is not to learn."""
        # Worked out once here, these are shared by every segment's copy.
        _ = self.level, self.groups, self._moments
        twin = copy.copy(self)
        twin._shift, twin._extra_variance = shift, variance
        return twin

    def learn(self, ads: Ints, payoffs: Floats, impressions: Floats | None = None) -> None:
        rows = np.flatnonzero(ads != NO_AD)
        shown = self.usual_impressions if impressions is None else impressions[rows]
        self._amounts[rows, ads[rows]] += self._sign * payoffs[rows] * shown
        self._impressions[rows, ads[rows]] += shown

    def learn_period(self, ads: Ints, payoffs: Floats, impressions: Floats) -> None:
        """`learn` several ads' payoffs in a single episode, and `advance`."""
        self._amounts[0, ads] = self._sign * payoffs * impressions
        self._impressions[0, ads] = impressions
        self.advance()

    def advance(self) -> None:
        rates = self._amounts / self._impressions.clip(1e-300)
        events, trials = self.scale.counts(rates[None], self._impressions[None])
        shared = are_shared(self._impressions * (trials > 0))
        self._filters.follow(Periods(events, trials, np.zeros(trials.shape), shared))
        self._trials.append(trials[0, 0])
        self._shared.append(shared[0, 0])
        self._amounts[:] = self._impressions[:] = 0.0
        self._forget()

    def introduce(self, ad: int, like: int | None, variance: float) -> None:
        if like is not None:
            self._filters.introduce(ad, like, variance * self._prior.own_variance[ad])
            self._forget()

    @cached_property
    def level(self) -> LevelForecast:
        """Of the first episode, in the next period."""
        counts, link, centre = self._filters.level_counts(), self.scale.link, self._prior.level
        is_undated_total = len(self._trials) == 1 and not looks_dated(self._labels[0])
        if is_undated_total or not counts.trials.any():
            return still_level(link, counts, centre)
        return forecast_level(link, counts, centre, self._cycle, self._lag)

    @cached_property
    def groups(self) -> Ints:
        """A number for each ad, which it shares with those that it can be compared with."""
        return comparable_groups(np.array(self._trials), np.array(self._shared), self._cycle)

    def values(self) -> Floats:
        """The ads' values in the next period, on the link's scale, shape (N,)."""
        return np.asarray(self._median_level + self._parts[0])

    def covariance(self, ads: Ints) -> Floats:
        """Of the gaps between these ads' values, as the covariance about their average."""
        centring = np.eye(len(ads)) - 1 / len(ads)
        matrix = self._filters.covariance(ads) + np.diag(self._extra_variance[ads])
        return np.asarray(centring @ matrix @ centring)

    def value_covariance(self) -> Floats:
        """Of all ads' values, with the level's uncertainty."""
        about_level = np.eye(len(self._shift)) - self._level_weights
        gaps = about_level @ self.covariance(np.arange(len(self._shift))) @ about_level.T
        return np.asarray((gaps + gaps.T) / 2 + self.level.variance)

    def slopes(self) -> Floats:
        """How fast each ad's payoff grows with its value, at its estimate."""
        link = self.scale.link
        return np.asarray(self.scale.unit * trial_variance(link, rate_of(link, self.values())))

    def as_belief(self) -> PriorBatch:
        """The forecast made linear at each ad's estimate, with the noise of a usual period."""
        slopes, traffic = self.slopes(), np.sum(self._trials, axis=0) * self.scale.dispersion
        noise = self.period_noise(self.usual_impressions) + self._moments.level_noise
        covariance = np.outer(slopes, slopes) * self.value_covariance()
        return PriorBatch(
            self.estimates(), covariance[None], np.average(slopes**2 * noise, 1, traffic)
        )

    def drift_covariance(self) -> Floats:
        """Of a period's lasting move in the values, shape (N, N)."""
        return np.asarray(np.diag(self._moments.drift[0]) + self.level.step)

    def period_noise(self, impressions: float) -> Floats:
        """The variance with which a period of so many impressions measures an ad, shape (B, N).

        It is taken at the history's usual level, so that no single period's level moves it.
        """
        link, moments = self.scale.link, self._moments
        slopes = trial_variance(link, rate_of(link, self._prior.level + self._parts))
        return np.asarray(moments.noise + self.scale.dispersion / (impressions * slopes))

    def estimates(self) -> Floats:
        level = self._median_level if len(self._amounts) == 1 else self._moments.level
        return self._payoffs(level + self._parts)

    def optimistic_scores(self, steps_left: int, exploration: float) -> Floats:
        moments = self._moments
        noise = self.period_noise(self.usual_impressions) + moments.level_noise
        widths = bonus_widths(steps_left, exploration, self._memory(noise))
        # What the next few periods' drift will undo is not worth learning, so it counts as noise.
        noise += _UNDONE_PERIODS * moments.drift
        bonus = widths * mean_update_spread(moments.variance + self._extra_variance, noise)
        return self._payoffs(moments.level + self._parts + self._sign * bonus)

    def intervals(self, rng: np.random.Generator) -> Floats:
        # Ads that drift move the level too, so a steady level speaks against drift.
        stillness = float(np.interp(self.level.steady_chance, [0, 1], _STILLNESS))
        variance = (
            self._filters.variance_about(self._level_weights, stillness) + self._extra_variance
        )
        ends = [self._parts[0] + self.level.quantile(share, variance) for share in (0.025, 0.975)]
        return np.sort(self._payoffs(np.array(ends)), axis=0)

    def gap_spreads(self, leader: int) -> Floats:
        """The standard deviation of each ad's gap to the `leader`, on the link's scale."""
        is_leader = np.arange(len(self._shift)) == leader
        variance = self._filters.variance_about(is_leader * 1.0)
        variance = variance + self._extra_variance + self._extra_variance[leader]
        apart = (
            (self.groups != self.groups[leader]) & (self.groups >= 0) & (self.groups[leader] >= 0)
        )
        gaps = self._parts[0] - self._parts[0, leader]
        variance += apart * _MARKET_MOVED * (gaps**2 * 2 + 2 * self._prior.own_variance)
        return np.where(is_leader, 0.0, np.sqrt(variance))

    def gains(self, rng: np.random.Generator, leader: int) -> Floats:
        values = self.values()
        ends = values + 1.96 * np.outer([-1, 1], self.gap_spreads(leader))
        return np.sort(self._payoffs(ends) - self._payoffs(values[leader]), axis=0)

    def draws(self, rng: np.random.Generator, among: Bools) -> tuple[Ints, Floats]:
        """At the level's median, as the level moves all ads alike."""
        ads = np.flatnonzero(among)
        if len(ads) > _MOST_PLANNED:
            ads = np.flatnonzero(among & (self._optimism(among) > -_REACH))
        count = int(np.clip(_MOST_NUMBERS // len(ads), _FEWEST_DRAWS, _MOST_DRAWS))
        parts = self._parts[0, ads] + self._filters.deviations(rng, ads, count)
        parts += (np.sqrt(self._extra_variance[ads]) + 1e-9) * rng.standard_normal(
            parts.shape, np.float32
        )
        groups = self.groups[ads]
        if len(labels := np.unique(groups[groups >= 0])) > 1:
            moved, average = parts[: round(count * _MARKET_MOVED)], parts.mean()
            for label in labels:
                members = groups == label
                own = np.sqrt(self._prior.own_variance[ads[members]].mean())
                fresh = average + own * rng.standard_normal((len(moved), 1))
                moved[:, members] += fresh - moved[:, members].mean(axis=1, keepdims=True)
        return ads, self._payoffs(self._median_level + parts)

    def planning_belief(self, among: Bools, traffic: int | None) -> PlanningBelief:
        optimism = np.where(among, self._optimism(among), -np.inf)
        ranked = np.argsort(-optimism, kind="stable")[:_MOST_PLANNED]
        ads, leader = np.sort(ranked[optimism[ranked] > -_REACH]), ranked[0]
        mean, covariance = self._sign * self._parts[:, ads], self.covariance(ads)
        groups = self.groups[ads]
        if len(np.unique(groups[groups >= 0])) > 1:
            together = (groups[:, None] == groups) & (groups >= 0)
            unknown = self._prior.own_variance[ads].mean() + 2 * mean.var()
            covariance += _MARKET_MOVED * unknown * together
        noise = self.period_noise(traffic or self.usual_traffic)
        belief = PriorBatch(mean, covariance[None], noise[:, leader])
        return PlanningBelief(ads, belief, float(self._memory(noise)[0, leader]))

    def _new_filters(self, history: Periods, correlation: bool, knows_level: bool) -> Filters:
        prior, link = self._prior.prior, self.scale.link
        drift = drift_models.MOVING if len(history.trials) > 1 else drift_models.STILL
        if self._cycle is not None and self._cycle.length == HOURS:
            drift = drift.for_shorter(HOURS)
        models = drift, drift_models.LEVEL_MODELS if correlation else drift_models.STEADY_LEVEL
        num_ads, at_a_time = len(prior.predicted), np.median((history.trials > 0).sum(axis=2))
        if num_ads <= (_SOME_ADS if 1 < at_a_time <= _FEW_AT_A_TIME else _FEW_ADS):
            mean, covariance = prior.predicted[None], prior.covariance()[None]
            if knows_level and link == LOGIT:
                return JointFilters(
                    link, models, prior.level, mean, covariance, prior.level_variance
                )
            return JointFilters(link, models, self._prior.level, mean, covariance)
        from corads_gym.forecasting.rates.separate_filters import SeparateFilters

        return SeparateFilters(link, models, self._prior, history)

    def _follow_history(self, history: Periods, likes: Mapping[int, int]) -> None:
        """An ad starts from the one that it is like as that stood when it first ran."""
        shown, done = history.trials[:, 0] > 0, 0
        arrivals = np.where(shown.any(axis=0), shown.argmax(axis=0), len(shown))
        for ad in sorted(likes, key=lambda ad: (arrivals[ad], ad)):
            self._filters.follow(history.part(done, arrivals[ad]))
            self.introduce(ad, likes[ad], LIKE_VARIANCE)
            done = arrivals[ad]
        self._filters.follow(history.part(done, None))

    def _forget(self) -> None:
        for name in ("level", "groups", "_cycle", "_moments", "_median_level"):
            vars(self).pop(name, None)

    @cached_property
    def _cycle(self) -> Cycle | None:
        return find_cycle(self._labels, len(self._trials))

    @cached_property
    def _moments(self) -> Moments:
        return self._filters.moments()

    @cached_property
    def _median_level(self) -> float:
        return float(self.level.quantile(0.5, np.zeros(1))[0])

    @property
    def _parts(self) -> Floats:
        return np.asarray(self._moments.mean + self._shift)

    @property
    def _level_weights(self) -> Floats:
        """How far each ad's recent traffic has set the level."""
        complete = self._trials[: max(len(self._trials) - self._lag, 1)]
        recent = [trials for trials in complete if trials.any()][-_RECENT_PERIODS:] or [np.ones(1)]
        link, moments = self.scale.link, self._moments
        information = np.mean(recent, axis=0) * trial_variance(link, rate_of(link, self.values()))
        weights = information / (1 + (moments.noise[0] + moments.drift[0]) * information)
        return np.asarray(weights / weights.sum())

    def _optimism(self, among: Bools) -> Floats:
        """How many standard deviations each ad is ahead of the best of those `among`: 0 or less."""
        gains = self._sign * self._parts[0]
        leader = int(np.where(among, gains, -np.inf).argmax())
        return np.asarray((gains - gains[leader]) / self.gap_spreads(leader).clip(1e-12))

    def _memory(self, noise: Floats) -> Floats:
        memory = 10 * np.sqrt(noise / self._moments.drift.clip(noise / 1e4))
        return np.asarray(memory.clip(USEFUL_STEPS[0], USEFUL_STEPS[-1]))

    def _payoffs(self, values: Floats) -> Floats:
        """As gains: the model is of the payoffs as recorded, also where less is better."""
        return np.asarray(self._sign * self.scale.unit * rate_of(self.scale.link, values))
