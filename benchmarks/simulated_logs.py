"""Logs whose truth is known: they are drawn from tables that hold what every ad pays."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import expit, softmax

from benchmarks.visitor_tables import real_table
from corads_gym.arrays import Floats, Ints
from corads_gym.logs import Log

SOURCES = ("jester", "mushrooms", "shuttle", "clicks")
EQUAL_ADS = "equal ads"
_MADE_UP_VISITORS, _CLICK_ADS = 50_000, 5
_ROWS_PER_UPDATE, _DRAWS = 20, 200


class Population(NamedTuple):
    """Visitors, what each ad pays each on average, and a user's rules by name.

    Attributes:
        rows: The length of a log.
    """

    features: Floats
    means: Floats
    are_chances: bool
    rows: int
    rules: dict[str, Ints]


Logger = Callable[[Floats, Floats, np.random.Generator], tuple[Ints, Floats]]
"""From standardised features and every ad's payoffs, each row's ad and its propensity."""


@cache
def population(folder: str, name: str) -> Population:
    """The rules are a linear model and a forest, fitted to all the payoffs of 1,000 visitors."""
    from sklearn.ensemble import ExtraTreesRegressor
    from sklearn.linear_model import Ridge

    rng = np.random.default_rng(0)
    if name == "clicks":
        features = rng.normal(size=(_MADE_UP_VISITORS, 6))
        slopes = rng.normal(0, 0.35, (2, _CLICK_ADS))
        means = expit(rng.normal(0, 0.25, _CLICK_ADS) + features[:, :2] @ slopes - 4.7)
        means *= 0.01 / means.mean()
    elif name == EQUAL_ADS:
        features, means = (
            rng.normal(size=(_MADE_UP_VISITORS, 10)),
            np.full((_MADE_UP_VISITORS, 3), 0.2),
        )
    else:
        table = real_table(folder, name).visitors
        features, means = table.features, table.payoffs
    known, scaled = rng.choice(len(means), 1000, replace=False), _standardised(features)
    models = {"linear rule": Ridge(10), "forest rule": ExtraTreesRegressor(30, random_state=0)}
    rules = {
        rule: model.fit(scaled[known], means[known]).predict(scaled).argmax(axis=1)
        for rule, model in models.items()
    }
    are_chances = name in ("clicks", EQUAL_ADS)
    return Population(features, means, are_chances, 5000 if name == "clicks" else 2000, rules)


def draw_log(source: Population, logger: Logger, seed: int, noise: bool = False) -> Log:
    """Visitors are drawn with replacement. With `noise`, each has another's features."""
    rng = np.random.default_rng(seed)
    rows, others = rng.integers(len(source.means), size=(2, source.rows))
    features, means = source.features[others if noise else rows], source.means[rows]
    payoffs = (rng.random(means.shape) < means).astype(np.float64) if source.are_chances else means
    shown, propensities = logger(_standardised(features), payoffs, rng)
    each, num_ads = np.arange(source.rows), means.shape[1]
    return Log(
        tuple(map(str, range(num_ads))),
        np.ones(num_ads, np.bool_),
        shown,
        payoffs[each, shown],
        propensities,
        tuple(f"x{j}" for j in range(features.shape[1])),
        features,
        each,
        {name: ads[rows] for name, ads in source.rules.items()},
    )


def skewed(features: Floats, payoffs: Floats, rng: np.random.Generator) -> tuple[Ints, Floats]:
    """It favours some ads, and by the features. A row's chances differ about tenfold or more."""
    num_ads = payoffs.shape[1]
    slopes = rng.normal(0, 0.7 / np.sqrt(features.shape[1]), (features.shape[1], num_ads))
    chances = softmax(features @ slopes + rng.permutation(np.linspace(0, 3, num_ads)), axis=1)
    return _drawn(0.9 * chances + 0.1 / num_ads, rng)


def thompson(features: Floats, payoffs: Floats, rng: np.random.Generator) -> tuple[Ints, Floats]:
    """Thompson sampling that ignores the features."""
    return linear_thompson(features[:, :0], payoffs, rng)


def linear_thompson(
    features: Floats, payoffs: Floats, rng: np.random.Generator
) -> tuple[Ints, Floats]:
    """A Bayesian regression for each ad, with the chances that `corads record` would state."""
    inputs = np.column_stack([np.ones(len(features)), features.clip(-4, 4)])
    inputs[:, 1:] /= np.sqrt(max(features.shape[1], 1))
    scaled = (payoffs - payoffs.mean()) / payoffs.std()
    num_ads, size = payoffs.shape[1], inputs.shape[1]
    precisions, moments = np.tile(np.eye(size), (num_ads, 1, 1)), np.zeros((num_ads, size))
    shown, propensities = np.empty(len(inputs), np.int64), np.empty(len(inputs))
    for start in range(0, len(inputs), _ROWS_PER_UPDATE):
        rows = slice(start, start + _ROWS_PER_UPDATE)
        links = np.linalg.solve(precisions, inputs[rows].T[None])
        means = np.einsum("api,ap->ia", links, moments)
        spreads = np.sqrt(np.einsum("api,ip->ia", links, inputs[rows]))
        draws = means + spreads * rng.standard_normal((_DRAWS, 1, num_ads))
        wins = (draws.argmax(axis=2)[:, :, None] == np.arange(num_ads)).mean(axis=0)
        shown[rows], propensities[rows] = _drawn(0.999 * wins + 0.001 / num_ads, rng)
        for row, ad in enumerate(shown[rows], start):
            precisions[ad] += np.outer(inputs[row], inputs[row])
            moments[ad] += inputs[row] * scaled[row, ad]
    return shown, propensities


LOGGERS: dict[str, Logger] = {
    "skewed": skewed,
    "thompson": thompson,
    "lin-thompson": linear_thompson,
}


def _drawn(chances: Floats, rng: np.random.Generator) -> tuple[Ints, Floats]:
    shown = (chances.cumsum(axis=1)[:, :-1] < rng.random((len(chances), 1))).sum(axis=1)
    return shown, chances[np.arange(len(chances)), shown]


def _standardised(features: Floats) -> Floats:
    return np.asarray((features - features.mean(axis=0)) / features.std(axis=0).clip(1e-9))
