"""The public description of a problem: all that an agent may know before an episode."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from corads_gym import checks
from corads_gym.errors import InputError
from corads_gym.model.budgets import budget_of_each_ad, check_horizon_is_filled
from corads_gym.model.drift import Drift
from corads_gym.model.prior import Prior
from corads_gym.phrases import counted

_EXCLUSIVE = {
    ("delay", "drift"): "a late payoff would speak of means that have since moved",
    ("delay", "pages"): "a late payoff does not name its page",
    ("delay", "context"): "a late payoff does not name its visitor",
    ("drift", "context"): "the belief takes the features' weights to be fixed",
    ("slots", "pages"): "no environment has both",
    ("slots", "context"): "no environment has both",
    ("pages", "context"): "each is a way to tell visitors apart",
}
_NOT_WITH_TRAFFIC = {
    ("split traffic", other): "a split is of all ads and all visitors at once"
    for other in ("slots", "pages", "context", "ads that come and go", "budgets")
}


@dataclass(frozen=True, eq=False)
class Problem:
    """What an agent is built for.

    Attributes:
        num_ads: N.
        horizon: The steps in an episode.
        num_envs: The episodes played side by side, on arrays; `None` for one, on plain numbers.
        prior: The prior, where every episode has the same. Otherwise it comes with each reset.
            With pages it covers every ad on every page, page by page.
        drift: How the true means move, if they do.
        delay: How many steps late a payoff is reported.
        slots: The weight of each slot, if an action is a slate.
        num_pages: How many pages there are, if each step is on one.
        masked: Whether ads can be unavailable. Budgets make it so.
        misspecified: Whether payoffs can depart from the announced model, as recorded ones do.
        traffic: The impressions in a round, if an action splits them. The prior is of log-odds.
        context: How many features a visitor has, if payoffs depend on them.
        context_variance: What the features add to a payoff's variance, in units of the prior's.
        prior_known: False on recorded visitors. `prior` is then a placeholder, N(0, I).
        budgets: The most showings of each ad in an episode, if they are limited.
    """

    num_ads: int
    horizon: int
    num_envs: int | None = None
    prior: Prior | None = None
    _: KW_ONLY
    drift: Drift | None = None
    delay: int = 0
    slots: tuple[float, ...] | None = None
    num_pages: int | None = None
    masked: bool = False
    misspecified: bool = False
    traffic: int | None = None
    context: int | None = None
    context_variance: float = 1.0
    prior_known: bool = True
    budgets: tuple[int, ...] | None = None

    def __post_init__(self) -> None:
        limits = {"num_ads": None, "horizon": checks.MAX_HORIZON}
        if self.num_envs is not None:
            limits["num_envs"] = checks.MAX_ENVS
        for name, limit in limits.items():
            object.__setattr__(self, name, checks.whole_number(name, getattr(self, name), 1, limit))
        if self.context is not None:
            self._check_context()
        if self.budgets is not None:
            object.__setattr__(self, "budgets", budget_of_each_ad(self.budgets, self.num_ads))
            object.__setattr__(self, "masked", True)
        if self.is_large and self.prior is not None and not self.num_pages:
            self._check_large(self.prior)
        else:
            checks.check_size(self.num_arms, self.batch_size)
        if self.prior is not None and self.prior.num_ads != self.num_arms:
            raise InputError(
                f"num_ads is {self.num_ads}, but prior is for {self.prior.num_ads} ads. "
                "Make them agree."
            )
        if self.drift is not None:
            self.drift.check_ads(self.num_arms)
        if len(self.weights) > self.num_ads:
            raise InputError(
                f"There are {len(self.weights)} slots for {self.num_ads} ads. Use fewer slots."
            )
        exclusive = _EXCLUSIVE if self.traffic is None else _NOT_WITH_TRAFFIC
        for pair, reason in exclusive.items():
            if set(pair) <= set(self.departures):
                raise InputError(
                    f"{' and '.join(pair)} do not combine: {reason}. Leave one of them out."
                )
        if self.budgets is not None:
            check_horizon_is_filled(self.budgets, self.horizon, len(self.weights))

    def _check_context(self) -> None:
        features = checks.whole_number("context", self.context, minimum=0)
        variance = checks.real_number("context_variance", self.context_variance, 0, 1e6)
        object.__setattr__(self, "context", features or None)
        object.__setattr__(self, "context_variance", variance)
        if not features:
            return
        if self.prior_known and self.num_weights > checks.MAX_ADS:
            raise InputError(
                f"ads × (context + 1) = {self.num_ads:,} × {features + 1:,} is past the limit of "
                f"{checks.MAX_ADS:,} for the exact belief. Use fewer ads or features."
            )
        checks.check_features(self.num_ads, features)
        most = checks.MAX_COVARIANCE_NUMBERS // self.num_weights**2
        if self.prior_known and self.batch_size > most:
            raise InputError(
                f"A belief about {self.num_weights:,} weights is too large for "
                f"{self.batch_size:,} episodes at once. Set num_envs to at most {most:,}."
            )

    def _check_large(self, prior: Prior) -> None:
        if self.drift or self.traffic:
            reason = checks.needs_matrix("Drift" if self.drift else "Split traffic", self.num_ads)
            raise InputError(f"{reason} Leave it out, or use fewer ads.")
        assert prior._factors is not None
        rows = prior._factors.rows
        widest, shows = int(np.diff(rows.indptr).max()), self.horizon * len(self.weights)
        touched = min(rows.shape[1], widest * shows)
        most = min(
            checks.MAX_FACTOR_NUMBERS // self.num_ads,
            checks.MAX_COVARIANCE_NUMBERS // max(touched, 1) ** 2,
        )
        if self.batch_size > most:
            raise InputError(
                f"A belief about {self.num_ads:,} ads and up to {touched:,} factors is too large "
                f"for {counted(self.batch_size, 'episode')} at once. "
                + (f"Set num_envs to at most {most:,}." if most else "Use fewer factors or steps.")
            )

    @property
    def is_large(self) -> bool:
        """Whether there are too many ads for a covariance matrix: the prior is then of factors."""
        return self.num_ads > checks.MAX_ADS

    @property
    def batch_size(self) -> int:
        """The number of episodes played at once."""
        return self.num_envs or 1

    @property
    def num_arms(self) -> int:
        """The size of the belief: an arm for each ad on each page."""
        return self.num_ads * (self.num_pages or 1)

    @property
    def num_features(self) -> int:
        """The length of an agent's `context`: a visitor's features, or their page, one-hot."""
        return self.context or self.num_pages or 0

    @property
    def num_weights(self) -> int:
        """The hidden numbers of an episode: each arm's mean, and its weight for each feature."""
        return self.num_arms * ((self.context or 0) + 1)

    @property
    def num_cells(self) -> int:
        """Another name for `num_arms`."""
        return self.num_arms

    @property
    def weights(self) -> tuple[float, ...]:
        """The weight of each slot. With no slate there is one slot, of weight 1."""
        return self.slots or (1.0,)

    @property
    def departures(self) -> tuple[str, ...]:
        """The ways in which this problem is not the paper's."""
        found = {
            "split traffic": self.traffic,
            "drift": self.drift,
            "delay": self.delay,
            "slots": self.slots,
            "pages": self.num_pages,
            "context": self.context,
            "ads that come and go": self.masked and not self.budgets,
            "budgets": self.budgets,
            "payoffs outside the model": self.misspecified,
        }
        return tuple(name for name, present in found.items() if present)
