"""The named scenarios. A released one never changes."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np
from scipy.sparse import csr_array

from corads_gym.arrays import Floats, frozen
from corads_gym.model.drift import Drift
from corads_gym.model.factors import Factors, checked_factors
from corads_gym.model.prior import Prior
from corads_gym.scenarios.generators import GeneratedPrior, linear_priors, random_priors
from corads_gym.scenarios.scenario import Scenario
from corads_gym.scenarios.truth import ERRORS, Truth
from corads_gym.scenarios.variations import Burst

# From Yuan and Wang, "Sequential Selection of Correlated Ads by POMDPs", Tables 1 and 3.
_CATEGORY_SIZES = (34, 29, 86, 51, 20, 52, 25, 13)
_PEOPLE = ("eminem", "justin bieber", "michael jackson", "selena gomez", "wayne rooney")
_PEOPLE_CORRELATION = np.array(
    [
        [1.00, -0.43, -0.58, -0.50, -0.73],
        [-0.43, 1.00, 0.80, 0.74, 0.70],
        [-0.58, 0.80, 1.00, 0.97, 0.71],
        [-0.50, 0.74, 0.97, 1.00, 0.63],
        [-0.73, 0.70, 0.71, 0.63, 1.00],
    ]
)
_GENERATIONS = ((0, 30), (0, 60), (30, 90), (60, None), (90, None))


@cache
def named_scenarios() -> dict[str, Scenario]:
    people = Prior(5, _PEOPLE_CORRELATION, 1)
    clusters = Prior(5, _groups([5] * 4, within=0.9, across=0.4), 1)
    pages = Scenario(
        "pages",
        people,
        horizon=240,
        ads=_PEOPLE,
        page_correlation=frozen(_groups([8], within=0.8, across=0)),
        description="The ads of people on 8 pages at correlation 0.8",
    )
    scenarios = [
        Scenario(
            "people",
            people,
            ads=_PEOPLE,
            description='The paper\'s "People & Organization" correlation table',
        ),
        Scenario(
            "people-long",
            people,
            horizon=1000,
            ads=_PEOPLE,
            description="The same table, with a horizon that outlasts UCB1-Normal's forced plays",
        ),
        Scenario(
            "toy",
            Prior([1, 0.95], [[10, 0.2], [0.2, 50]], 0.1),
            horizon=2,
            description="The paper's worked example",
        ),
        Scenario("pair", Prior(5, [[1, 0.6], [0.6, 1]], 1), description="Correlation 0.6"),
        Scenario(
            "trio",
            Prior(5, _PEOPLE_CORRELATION[:3, :3], 1),
            horizon=30,
            ads=_PEOPLE[:3],
            description="The first three ads of people",
        ),
        Scenario(
            "clusters",
            clusters,
            description="4 groups of 5: correlation 0.9 within a group, 0.4 across",
        ),
        Scenario(
            "catalogue",
            Prior(5, _groups(_CATEGORY_SIZES, within=0.7, across=0.1), 1),
            description="The paper's 8 category sizes: correlation 0.7 within, 0.1 across",
        ),
        Scenario(
            "independent",
            Prior(0, np.eye(10), 1),
            horizon=1000,
            description="Uncorrelated ads with mean 0",
        ),
        Scenario(
            "linear",
            GeneratedPrior(linear_priors, 100),
            horizon=1000,
            description="A linear bandit in 10 dimensions, new each episode",
        ),
        Scenario(
            "random",
            GeneratedPrior(random_priors, 10),
            description="Means, spreads, noise and correlation, all new each episode",
        ),
        Scenario(
            "drift",
            people,
            ads=_PEOPLE,
            drift=Drift(0.02),
            description="The true means of people follow a correlated random walk",
        ),
        Scenario(
            "burst",
            Prior(5, [[1, -0.73], [-0.73, 1]], 1),
            burst=Burst(height=6, steps=20),
            description="Correlation −0.73; the weaker ad surges for about 20 steps, unannounced",
        ),
        Scenario(
            "arrivals",
            clusters,
            schedule=_GENERATIONS * 4,
            description="The ads of clusters start and end; each group has 2 running at a time",
        ),
        Scenario(
            "delayed",
            people,
            ads=_PEOPLE,
            delay=10,
            description="The payoffs of people are reported 10 steps late",
        ),
        Scenario(
            "slots",
            clusters,
            slots=(1.0, 0.6, 0.4),
            description="The ads of clusters in 3 slots of weight 1, 0.6 and 0.4",
        ),
        pages,
        replace(
            pages,
            name="budgets",
            budgets=60,
            description="The ads of pages, each of which can be shown 60 times at most",
        ),
        Scenario(
            "visitors",
            clusters,
            horizon=500,
            context=4,
            description="The ads of clusters, whose payoffs depend on a visitor's 4 features",
        ),
        Scenario(
            "clicks",
            Prior(np.log(0.015 / 0.985), 0.09 * clusters.covariance, 1),
            horizon=20,
            traffic=2000,
            description="Split 2,000 impressions a round among the ads of clusters",
        ),
        Scenario(
            "misled",
            GeneratedPrior(random_priors, 10),
            truth=Truth(errors=ERRORS),
            description="The priors of random, wrong in one of seven ways or in none",
        ),
        Scenario(
            "bernoulli",
            Prior(1 / 2, np.eye(10) / 12, 1 / 6),
            horizon=1000,
            truth=Truth(uniform=frozen(np.array([0.0, 1.0])), noise="bernoulli"),
            description="Payoffs of 0 or 1, with true means uniform on [0, 1]",
        ),
        Scenario(
            "warehouse",
            Prior(5, noise_variance=1, factors=_departments(100_000)),
            horizon=1000,
            description="1,000 categories in 20 departments: correlation 0.7, 0.3 and 0.1",
        ),
    ]
    return {scenario.name: scenario for scenario in scenarios}


def _departments(num_ads: int) -> Factors:
    """A factor for all ads, one for each of 20 departments, and one for each category."""
    category = np.arange(num_ads) * 1000 // num_ads
    columns = np.column_stack([np.zeros_like(category), 1 + category // 50, 21 + category])
    loadings = np.tile(np.sqrt([0.1, 0.3 - 0.1, 0.7 - 0.3]), num_ads)
    rows = csr_array((loadings, columns.ravel(), 3 * np.arange(num_ads + 1)), (num_ads, 1021))
    return replace(checked_factors(rows, 0.3), family=_departments)


def _groups(sizes: Sequence[int], within: float, across: float) -> Floats:
    group = np.repeat(np.arange(len(sizes)), sizes)
    correlation = np.where(group[:, None] == group, within, across)
    np.fill_diagonal(correlation, 1)
    return correlation
