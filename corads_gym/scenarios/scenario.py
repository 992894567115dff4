"""A scenario: everything that defines a simulated problem."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypedDict, Unpack

import numpy as np
from numpy.typing import ArrayLike

from corads_gym import checks
from corads_gym.arrays import Floats
from corads_gym.errors import InputError, check_arguments
from corads_gym.model.budgets import Budgets, budget_of_each_ad, checked_budgets
from corads_gym.model.drift import Drift, with_changes
from corads_gym.model.prior import Prior, checked_mean
from corads_gym.model.problem import Problem
from corads_gym.scenarios import variations
from corads_gym.scenarios.generators import GeneratedPrior
from corads_gym.scenarios.truth import Truth, changed_truth


class Overrides(TypedDict, total=False):
    """The parts of a scenario that an argument or a file's key can set. `None` changes nothing."""

    mean: ArrayLike | None
    covariance: ArrayLike | None
    factors: Any
    variances: ArrayLike | None
    noise_variance: float | None
    horizon: int | None
    impressions: float | None
    num_ads: int | None
    drift: ArrayLike | None
    reversion: float | None
    burst: dict[str, float] | None
    schedule: Any
    delay: int | None
    slots: ArrayLike | None
    pages: int | None
    page_correlation: ArrayLike | None
    traffic: int | None
    truth: Mapping[str, Any] | None
    context: int | None
    context_variance: float | None
    budgets: ArrayLike | None


@dataclass(frozen=True, eq=False)
class Scenario:
    """A simulated problem. Get one from `load_scenario`.

    Attributes:
        prior: One prior for all episodes, or a family from which each episode draws its own.
        horizon: The steps in an episode.
        impressions: The paper's M: the reward is this many times the payoff.
        ads: The ads' names, or `None` to number them.
        schedule: For each ad, the step at which it starts and the one before which it ends.
        delay: How many steps late a payoff is reported.
        slots: The weight of each slot of a slate.
        page_correlation: A matrix with a row for each page.
        traffic: The impressions to split in each round. The prior is then of log-odds of a click.
        truth: How the hidden side differs from all this. No part of it is in the `problem`.
        context: How many features a visitor has.
        context_variance: What they add to a payoff's variance, in units of the prior's.
        budgets: The most showings of an ad in an episode: one number for all, or one for each.
    """

    name: str
    prior: Prior | GeneratedPrior
    horizon: int = 120
    impressions: float = 1.0
    ads: tuple[str, ...] | None = None
    description: str = ""
    drift: Drift | None = None
    burst: variations.Burst | None = None
    schedule: variations.Schedule | None = None
    delay: int = 0
    slots: tuple[float, ...] | None = None
    page_correlation: Floats | None = None
    traffic: int | None = None
    truth: Truth | None = None
    context: int | None = None
    context_variance: float = 1.0
    budgets: Budgets | None = None

    def __post_init__(self) -> None:
        checked: dict[str, Any] = {
            "horizon": checks.whole_number("horizon", self.horizon, maximum=checks.MAX_HORIZON),
            "impressions": checks.positive_number("impressions", self.impressions),
            "delay": checks.whole_number("delay", self.delay, 0, checks.MAX_HORIZON),
            "ads": None if self.ads is None else checks.ad_names(self.ads, self.num_ads),
        }
        if self.traffic is not None:
            checked["traffic"] = checks.whole_number("traffic", self.traffic, 1, checks.MAX_TRAFFIC)
        if self.budgets is not None:
            checked["budgets"] = checked_budgets(self.budgets)
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        if self.schedule is not None:
            variations.check_coverage(self.schedule, self.num_ads, self.horizon)
        if self.page_correlation is not None:
            arms = self.num_ads * len(self.page_correlation)
            checks.check_size(arms, fix="Each page counts the ads again: use fewer of either.")
        problem = self.problem()
        object.__setattr__(self, "context", problem.context)
        object.__setattr__(self, "context_variance", problem.context_variance)
        if self.schedule is not None and problem.budgets is not None:
            variations.check_budgets_last(self.schedule, problem)
        if self.truth is not None:
            self.truth.check_fit(self.num_ads, problem.num_arms, bool(self.traffic))
            if self.truth.noise == "bernoulli" and problem.weights[0] > 1:
                raise InputError("With Bernoulli payoffs, give no slot a weight above 1.")

    @property
    def num_ads(self) -> int:
        return self.prior.num_ads

    @property
    def env_id(self) -> str:
        """The environment that plays this scenario."""
        kinds = {
            "Traffic": self.traffic,
            "Slate": self.slots,
            "Pages": self.page_correlation is not None,
            "Contextual": self.context,
        }
        kind = next((kind for kind, applies in kinds.items() if applies), "")
        return f"CorrelatedAds{kind}-v0"

    def problem(self, num_envs: int | None = None) -> Problem:
        """What an agent may know of this scenario."""
        return Problem(
            self.num_ads,
            self.horizon,
            num_envs,
            self.joint_prior if isinstance(self.joint_prior, Prior) else None,
            drift=self.drift,
            delay=self.delay,
            slots=self.slots,
            num_pages=None if self.page_correlation is None else len(self.page_correlation),
            masked=self.schedule is not None,
            misspecified=self.burst is not None,
            traffic=self.traffic,
            context=self.context,
            context_variance=self.context_variance,
            budgets=None if self.budgets is None else budget_of_each_ad(self.budgets, self.num_ads),
        )

    @cached_property
    def joint_prior(self) -> Prior | GeneratedPrior:
        """The prior of every ad on every page, page by page: its covariance is pages ⊗ ads."""
        prior, pages = self.prior, self.page_correlation
        if pages is None:
            return prior
        if not isinstance(prior, Prior):
            raise InputError("pages need a fixed prior. Choose another scenario, or no pages.")
        covariance = np.kron(pages, prior.covariance)
        return Prior(np.tile(prior.mean, len(pages)), covariance, prior.noise_variance)


def override(scenario: Scenario, **overrides: Unpack[Overrides]) -> Scenario:
    """`scenario` with the given parts replaced."""
    check_arguments(overrides, Overrides.__annotations__)
    given: dict[str, Any] = {key: value for key, value in overrides.items() if value is not None}
    if not given:
        return scenario
    parts: dict[str, Any] = {"prior": _new_prior(scenario, given)}
    plain = {"horizon", "impressions", "delay", "traffic", "context", "context_variance", "budgets"}
    parts |= {key: given[key] for key in given.keys() & plain}
    if "context_variance" in given and "context" not in given and not scenario.context:
        raise InputError("context_variance needs context, the number of features. Give both.")
    parts["drift"] = with_changes(scenario.drift, given.get("drift"), given.get("reversion"))
    if given.keys() & {"covariance", "factors"} or _replaces_ads(scenario, parts["prior"]):
        parts["ads"] = None
    if "burst" in given:
        parts["burst"] = variations.checked_burst(given["burst"])
    if "schedule" in given:
        parts["schedule"] = variations.checked_schedule(given["schedule"])
    if "slots" in given:
        parts["slots"] = variations.checked_slots(given["slots"])
    if "pages" in given or "page_correlation" in given:
        parts["page_correlation"] = variations.checked_pages(
            given.get("pages"), given.get("page_correlation"), scenario.page_correlation
        )
    if "truth" in given:
        ads = parts.get("ads", scenario.ads)
        parts["truth"] = changed_truth(scenario.truth, given["truth"], ads)
    return replace(scenario, **parts)


def _replaces_ads(scenario: Scenario, prior: Prior | GeneratedPrior) -> bool:
    return isinstance(prior, Prior) and prior.num_ads != scenario.num_ads


def _new_prior(scenario: Scenario, given: dict[str, Any]) -> Prior | GeneratedPrior:
    prior, num_ads = scenario.prior, given.get("num_ads")
    if num_ads is not None:
        num_ads = checks.whole_number("num_ads", num_ads, maximum=checks.MAX_FACTOR_ADS)
    noise_variance: Any = given.get("noise_variance", prior.noise_variance)
    form: dict[str, Any] = {
        key: given[key] for key in ("covariance", "factors", "variances") if key in given
    }

    if isinstance(prior, GeneratedPrior):
        if form:
            raise InputError(
                f"{min(form)} cannot be set on {scenario.name!r}, which draws a new one for each "
                f"episode. Leave out one of {min(form)} and scenario."
            )
        num_ads, mean = num_ads or prior.num_ads, given.get("mean", prior.mean)
        checks.check_size(num_ads)
        if noise_variance is not None:
            noise_variance = checks.positive_number("noise_variance", noise_variance)
        mean = None if mean is None else checked_mean(mean, num_ads)
        return GeneratedPrior(prior.generator, num_ads, mean, noise_variance)

    if num_ads not in (None, prior.num_ads) and not form and scenario.ads is None:
        prior = _resized(prior, num_ads)
    if (factors := prior._factors) is not None and "covariance" not in form:
        if factors.family and num_ads and num_ads != prior.num_ads and "factors" not in form:
            factors = factors.family(num_ads)
        if form:
            form = {
                "factors": factors.loadings,
                "variances": scalar_if_constant(factors.variances),
            } | form
        elif factors is not prior._factors or given.keys() & {"mean", "noise_variance"}:
            form = {"factors": factors}
    if form or given.keys() & {"mean", "noise_variance"}:
        # A mean that all ads share carries over to a covariance of another size.
        mean = given.get("mean", scalar_if_constant(prior.mean))
        prior = Prior(
            mean, noise_variance=noise_variance, **form or {"covariance": prior.covariance}
        )
    if num_ads not in (None, prior.num_ads):
        raise InputError(
            f"num_ads is {num_ads}, but this prior is fixed at {prior.num_ads} ads. Leave num_ads "
            "out, or use a scenario of any size: 'independent', 'bernoulli', 'random', 'linear' or "
            "'warehouse'."
        )
    return prior


def _resized(prior: Prior, num_ads: int) -> Prior:
    """Independent ads that are all alike come in any number. Any other prior stays as it is."""
    if (variance := iid_variance(prior)) is None:
        return prior
    mean, noise_variance = prior.mean[0], prior.noise_variance
    if num_ads > checks.MAX_ADS:
        return Prior(mean, noise_variance=noise_variance, variances=np.full(num_ads, variance))
    return Prior(mean, variance * np.eye(num_ads), noise_variance)


def iid_variance(prior: Prior) -> float | None:
    """The variance of each ad, if they are independent and all have the same prior."""
    if prior._factors is None:
        variances = prior.covariance.diagonal()
        is_independent = np.count_nonzero(prior.covariance) == np.count_nonzero(variances)
    else:
        variances, is_independent = prior._factors.variances, not prior._factors.rows.nnz
    is_identical = np.ptp(variances) == 0 and np.ptp(prior.mean) == 0
    return float(variances[0]) if is_independent and is_identical else None


def scalar_if_constant(values: Floats) -> Floats:
    """One number, if all ads have the same."""
    return np.asarray(values[0]) if np.ptp(values) == 0 else values
