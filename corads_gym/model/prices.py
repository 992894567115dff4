"""The prices of budgets: what a showing now costs, as it uses up a later one.

Each visitor to come is taken to see the ad with the highest mean less its price. An ad's price is
the least at which its expected demand does not pass its budget, so an ad with budget to spare costs
nothing. These are the dual variables of the best allocation of the visitors to come.

A visitor's choice is softened to a softmax at some temperature, which makes the prices unique. It
also stands for what a learner does not know yet.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from corads_gym.arrays import Bools, Floats, Ints, frozen
from corads_gym.compilation import kernel
from corads_gym.model.arms import with_constant
from corads_gym.model.problem import Problem

_SAMPLED_VISITORS = 64
_ORACLE_TEMPERATURE = 0.15
_MOST_SWEEPS = 40
_TOLERANCE = 0.01
"""A search stops once no price moves by more than this share of the temperature."""


class BudgetedStep(NamedTuple):
    """What is known of a step in B episodes, beside the belief.

    Attributes:
        budget_left: Shape (B, N), like the `available` ads; `None` if there are no budgets.
    """

    steps_left: int
    budget_left: Ints | None
    page: Ints | None
    available: Bools

    @property
    def usable_budget(self) -> Floats:
        """The showings that each available ad could still get, shape (B, N)."""
        steps = max(self.steps_left, 1)
        left = steps if self.budget_left is None else self.budget_left.clip(1, steps)
        return np.where(self.available, left, 0.0)


class Allocation(NamedTuple):
    """The best use of the budgets that are left.

    Attributes:
        prices: Shape (B, N).
        shares: Each ad's share of each kind of visitor, shape (B, kinds, N).
        worth: What each kind of visitor brings in beyond the price, shape (B, kinds).
    """

    prices: Floats
    shares: Floats
    worth: Floats

    @property
    def contest(self) -> Floats:
        """The mean of share × (1 − share), shape (B, N). It is large for an ad with many ties."""
        return np.asarray((self.shares * (1 - self.shares)).mean(axis=1))


def needs_prices(problem: Problem) -> bool:
    """Where all visitors are alike, there is no better one to save a showing for."""
    return bool(problem.budgets and (problem.context or (problem.num_pages or 1) > 1))


def by_kind_of_visitor(weights: Floats, problem: Problem) -> Floats:
    """Each ad's mean for equally likely kinds of visitor, shape (B, kinds, N).

    `weights` is laid out as a belief's mean is. The kinds are the pages, or a fixed sample of
    visitors' features. With neither, there is one kind.
    """
    rows = weights.reshape(len(weights), -1, problem.num_ads)
    return _sampled_loadings(problem.context) @ rows if problem.context else rows


@cache
def _sampled_loadings(num_features: int) -> Floats:
    """The loadings (1, x) of visitors in opposite pairs, so that their mean is exact."""
    half = np.random.default_rng(0).standard_normal((_SAMPLED_VISITORS // 2, num_features))
    half /= np.sqrt((half**2).mean(axis=0))
    return frozen(with_constant(np.vstack([half, -half])))


def allocate(
    means: Floats, budget: Floats, showings: int, temperature: Floats, start: Floats | None = None
) -> Allocation:
    """Price each ad's `budget` (B, N), for so many `showings` to visitors with these `means`.

    `means` has the shape (B, kinds, N), and `temperature` (B,) is in their unit. The prices of the
    step before, as a `start`, shorten the search.
    """
    prices = np.zeros(budget.shape) if start is None else start.copy()
    shares, worth = np.zeros(means.shape), np.zeros(means.shape[:2])
    temperature = np.maximum(temperature, 1e-12 * np.abs(means).max(axis=(1, 2)) + 1e-300)
    # A cold search would crawl, so it starts warm and cools by steps.
    warmth = temperature if start is not None else np.ptp(means, axis=(1, 2)) / 8
    arrays = np.ascontiguousarray(means), budget, temperature, warmth
    _allocate(*arrays, float(showings), prices, shares, worth)
    return Allocation(prices, shares, worth)


class OraclePrices:
    """The prices under the true means, from one step of B episodes to the next."""

    def __init__(self) -> None:
        self._prices: Floats | None = None

    def allocate(self, true_means: Floats, step: BudgetedStep) -> Allocation:
        """The temperature is small beside what an ad's mean differs between kinds of visitor."""
        edges = true_means - true_means.mean(axis=1, keepdims=True)
        temperature = _ORACLE_TEMPERATURE * edges.std(axis=2).mean(axis=1)
        found = allocate(true_means, step.usable_budget, step.steps_left, temperature, self._prices)
        self._prices = found.prices
        return found


@kernel
def _allocate(
    means: Floats,
    budget: Floats,
    temperature: Floats,
    first_warmth: Floats,
    showings: float,
    prices: Floats,
    shares: Floats,
    worth: Floats,
) -> None:
    totals = np.empty(means.shape[1])
    for b in range(len(means)):
        if not budget[b].any():
            continue
        demand, warmth = min(showings, budget[b].sum()), max(first_warmth[b], temperature[b])
        for ad in range(budget.shape[1]):
            prices[b, ad] *= 0 < budget[b, ad] < demand
        while True:
            _soften(means[b], prices[b], budget[b], warmth, shares[b], totals, worth[b])
            for _ in range(_MOST_SWEEPS):
                if _sweep(budget[b], demand, warmth, prices[b], shares[b], totals) < _TOLERANCE:
                    break
            if not warmth > temperature[b]:
                break
            warmth = max(warmth / 3, temperature[b])
        _soften(means[b], prices[b], budget[b], warmth, shares[b], totals, worth[b])
        for kind in range(len(totals)):
            worth[b, kind] += warmth * math.log(totals[kind])
            for ad in range(budget.shape[1]):
                shares[b, kind, ad] /= totals[kind]


@kernel
def _soften(
    means: Floats,
    prices: Floats,
    budget: Floats,
    warmth: float,
    weights: Floats,
    totals: Floats,
    tops: Floats,
) -> None:
    """Write the softmax's `weights` (kinds, N), and for each kind their total and top value."""
    for kind in range(len(means)):
        top, totals[kind] = -np.inf, 0.0
        for ad in range(len(prices)):
            if budget[ad]:
                top = max(top, means[kind, ad] - prices[ad])
        tops[kind] = top
        for ad in range(len(prices)):
            if budget[ad]:
                gap = (means[kind, ad] - prices[ad] - top) / warmth
                weights[kind, ad] = math.exp(max(gap, -20.0))
                totals[kind] += weights[kind, ad]


@kernel
def _sweep(
    budget: Floats, demand: float, warmth: float, prices: Floats, weights: Floats, totals: Floats
) -> float:
    """Move each price in turn by the log-odds of its share over its budget's. Returns the most.

    That step is exact for one kind of visitor, and never too long for several.
    """
    largest = 0.0
    for ad in range(len(prices)):
        if not 0 < budget[ad] < demand:
            continue
        share = 0.0
        for kind in range(len(totals)):
            share += weights[kind, ad] / totals[kind]
        share /= len(totals)
        odds = share * (demand - budget[ad]) / (max(1 - share, 1e-9) * budget[ad])
        if odds <= 1 and not prices[ad]:
            continue
        step = max(min(max(math.log(odds), -3.0), 3.0), -prices[ad] / warmth)
        prices[ad] = max(prices[ad] + warmth * step, 0.0)
        change = math.expm1(-step)
        for kind in range(len(totals)):
            totals[kind] += change * weights[kind, ad]
            weights[kind, ad] += change * weights[kind, ad]
        largest = max(largest, abs(step))
    return largest
