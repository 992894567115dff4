"""Made-up reports on ads of unequal traffic, with the true rates of the next period."""

from typing import Any

import numpy as np

from corads_gym import PayoffTable
from corads_gym.arrays import Floats


def simulate(
    rng: np.random.Generator,
    kind: str = "clicks",
    ads: int = 20,
    periods: int = 30,
    drift: float = 0.0,
    noise: float = 0.0,
) -> tuple[PayoffTable, Floats]:
    """Daily traffic is log-uniform on 10 to 30,000, and the log rates have a spread of 0.5.

    `kind` is "clicks", "revenue" (sales of log-normal size) or "profit" (less a steady cost).
    """
    sizes = np.exp(rng.uniform(np.log(10), np.log(30_000), ads))
    shown = rng.poisson(sizes * rng.lognormal(0, 0.3, (periods, ads)))
    walk = np.cumsum(rng.normal(0, drift, (periods + 1, ads)), axis=0)
    rates = (0.02 if kind == "clicks" else 0.004) * np.exp(rng.normal(0, 0.5, ads) + walk)
    daily = rates[:-1] * rng.lognormal(-(noise**2) / 2, noise, shown.shape)
    amounts: Any = rng.binomial(shown, daily.clip(0, 1))
    truth = rates[-1]
    if kind != "clicks":
        cells = np.repeat(np.arange(amounts.size), amounts.ravel())
        sales = np.bincount(cells, rng.lognormal(-0.5, 1, len(cells)), amounts.size)
        cost = 0.12 * rng.lognormal(0, 0.2, ads) * (kind == "profit")
        amounts, truth = 30 * sales.reshape(shown.shape) - cost * shown, 30 * truth - cost
    return PayoffTable(amounts / shown.clip(1), impressions=shown), truth
