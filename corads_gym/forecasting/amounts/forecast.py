"""The forecast from a mixture of beliefs about transformed payoffs."""

import numpy as np

from corads_gym.arrays import Bools, Floats, Ints, column_means
from corads_gym.forecasting.amounts.drift_mixture import NOISES, SPEEDS, DriftMixture
from corads_gym.forecasting.amounts.estimates import estimate
from corads_gym.forecasting.amounts.transform import fit_transform, fit_unit
from corads_gym.forecasting.forecast import (
    USEFUL_STEPS,
    PlanningBelief,
    bonus_widths,
    mean_update_spread,
)
from corads_gym.forecasting.outliers import cap_outliers
from corads_gym.model.covariance import square_root
from corads_gym.model.prior import PriorBatch
from corads_gym.table import PayoffTable

MAX_ADS = 500
MAX_PAYOFFS = 20_000
"""Of a longer history, the latest periods that hold this many payoffs are fitted."""
# This share of a period's drift comes too late to act on, and so counts as noise.
_LATE_DRIFT = 0.2
_DRAWS = 20_000


class AmountForecast:
    """A `Forecast` of at most `MAX_ADS` ads.

    In one unit, the ads revert to each other, so one that fell behind is tried again: that earns
    more. In `own_units`, each reverts to its own mean: that describes ads of unequal size better.

    Attributes:
        mixture: The beliefs, about payoffs put through `scale`.
    """

    def __init__(
        self,
        table: PayoffTable,
        episodes: int = 1,
        *,
        transform: bool = True,
        correlation: bool = True,
        own_units: bool = False,
    ) -> None:
        payoffs, self.notes = cap_outliers(table)
        self.likeness: dict[str, float] = {}
        payoffs_since = table.available.sum(axis=1)[::-1].cumsum()[::-1]
        history = (-payoffs if table.minimise else payoffs)[payoffs_since <= MAX_PAYOFFS]
        self._sizes = _sizes(history) if own_units else np.ones(len(table.ads))
        history = history / self._sizes
        self.scale = fit_transform(history) if transform else fit_unit(history)
        values = self.scale(history)
        fit = estimate(values)
        if not correlation:
            fit = fit._replace(correlation=np.eye(len(fit.level)))
        self.mixture = DriftMixture(fit, values, episodes)
        # Until an ad has been seen twice, nothing says that payoffs vary by less than their size.
        # After that, a trace of variance shares the chances evenly among ads that were equal.
        self._least_volatility = 1e-24 if table.available.sum(axis=0).max() > 1 else 1.0

    def learn(self, ads: Ints, payoffs: Floats, impressions: Floats | None = None) -> None:
        self.mixture.learn(ads, self.scale(payoffs / self._sizes[ads]))

    def advance(self) -> None:
        self.mixture.advance()

    def introduce(self, ad: int, like: int | None, variance: float) -> None:
        self._sizes[ad] = self._sizes[ad if like is None else like]
        self.mixture.introduce(ad, like, variance)

    def estimates(self) -> Floats:
        return self._sizes * self.scale.invert(self.mixture.weighted_mean(self.mixture.mean))

    def optimistic_scores(self, steps_left: int, exploration: float) -> Floats:
        mixture = self.mixture
        variance = mixture.covariance.diagonal(axis1=2, axis2=3)
        widths, noise = bonus_widths(steps_left, exploration), NOISES + _LATE_DRIFT * SPEEDS
        bonus = mixture.weighted_mean(
            widths[:, None] * mean_update_spread(variance, noise[:, None])
        )
        # While all payoffs have been equal, any unit makes the ads take turns.
        unit = np.sqrt(np.where(mixture.volatility > 0, mixture.volatility, 1.0))[:, None]
        return self._sizes * self.scale.invert(mixture.weighted_mean(mixture.mean) + unit * bonus)

    def intervals(self, rng: np.random.Generator) -> Floats:
        draws = self.draws(rng, np.ones(len(self.mixture.own_volatility), dtype=np.bool_))[1]
        return np.quantile(draws, [0.025, 0.975], axis=0)

    def gains(self, rng: np.random.Generator, leader: int) -> Floats:
        draws = self.draws(rng, np.ones(len(self.mixture.own_volatility), dtype=np.bool_))[1]
        return np.quantile(draws - draws[:, [leader]], [0.025, 0.975], axis=0)

    def draws(self, rng: np.random.Generator, among: Bools) -> tuple[Ints, Floats]:
        mixture, ads = self.mixture, np.flatnonzero(among)
        units = np.sqrt(mixture.own_volatility.clip(self._least_volatility))
        counts = rng.multinomial(_DRAWS, mixture.weights[0])
        centre = mixture.weighted_mean(mixture.mean)[0]
        draws = []
        for count, mean, covariance in zip(
            counts, mixture.mean[0], mixture.covariance[0], strict=True
        ):
            deviations = rng.standard_normal((count, len(mean))) @ square_root(covariance).T
            draws.append(mean - centre + units * deviations)
        return ads, self._sizes[ads] * self.scale.invert((centre + np.vstack(draws))[:, ads])

    def planning_belief(self, among: Bools, traffic: int | None) -> PlanningBelief:
        ads, draws = self.draws(np.random.default_rng(0), among)
        mean, weights = self.estimates()[:, ads], self.mixture.weights[0]
        leader = ads[mean.argmax()]
        volatility = max(self.mixture.own_volatility[leader], self._least_volatility)
        noise = self._sizes[leader] ** 2 * self.scale.unit**2 * volatility * (weights @ NOISES)
        covariance = np.cov(draws.T).reshape(1, len(ads), len(ads))
        return PlanningBelief(
            ads, PriorBatch(mean, covariance, np.array([noise])), weights @ USEFUL_STEPS
        )


def _sizes(history: Floats) -> Floats:
    """Each ad's mean size of payoff; the average ad's if it has paid nothing."""
    sizes = column_means(np.abs(history))
    return np.where(sizes > 1e-100, sizes, sizes.mean() if sizes.max() > 1e-100 else 1.0)
