"""Which solver fits a problem, and what it finds."""

from collections import deque
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from corads_agents.base.policy import UnsupportedProblemError
from corads_agents.solvers.quadrature import quadrature_values
from corads_agents.solvers.refinement import refinement_error
from corads_gym.arrays import Floats
from corads_gym.model.belief import Belief
from corads_gym.model.prior import Prior
from corads_gym.model.problem import Problem

if TYPE_CHECKING:
    from corads_agents.solvers.grid_policy import GridPolicy

_GRID_HORIZONS = {2: 1000, 3: 40}
_QUADRATURE_ADS, _QUADRATURE_HORIZON = 10, 4
_SOLVABLE = (
    f"2 ads up to a horizon of {_GRID_HORIZONS[2]:,}, 3 ads up to {_GRID_HORIZONS[3]}, "
    f"{_QUADRATURE_ADS} ads up to {_QUADRATURE_HORIZON}, and 4,096 ads up to 2"
)


class Optimum(NamedTuple):
    """The first step's optimal action values, their estimated error, and any grid's policy."""

    action_values: Floats
    error: float
    policy: "GridPolicy | None" = None


def require_method(problem: Problem) -> str:
    """The solver that covers `problem`."""
    if problem.prior is None:
        raise UnsupportedProblemError(
            "The exact solvers take one prior, and this problem has a new one for each episode. "
            "Choose a scenario with a fixed prior."
        )
    if problem.departures:
        raise UnsupportedProblemError(
            f"The exact solvers cover the paper's model, and this problem has "
            f"{' and '.join(problem.departures)}. Choose a scenario without."
        )
    if problem.is_large:
        raise UnsupportedProblemError(
            f"No exact solver covers {problem.num_ads:,} ads. Solvable are {_SOLVABLE}."
        )
    if problem.horizon <= 2 or problem.num_ads == 1:
        return "closed form"
    if problem.horizon <= _GRID_HORIZONS.get(problem.num_ads, 0):
        return "grid"
    if problem.num_ads <= _QUADRATURE_ADS and problem.horizon <= _QUADRATURE_HORIZON:
        return "quadrature"
    raise UnsupportedProblemError(
        f"No exact solver covers {problem.num_ads:,} ads over {problem.horizon:,} steps. Solvable "
        f"are {_SOLVABLE}. Shorten the problem with --horizon."
    )


def find_optimum(prior: Prior, horizon: int) -> Optimum:
    """The optimum, from the solver that fits. The last few are remembered."""
    cells = prior.mean.tobytes(), prior.covariance.tobytes()
    return _remembered(*cells, prior.noise_variance, horizon)


def by_quadrature(prior: Prior, horizon: int) -> Optimum:
    belief, everything = Belief(prior), np.ones((1, prior.num_ads), dtype=np.bool_)
    finest = 2048 if horizon == 3 else 256 if prior.num_ads <= 5 else 128
    values = [quadrature_values(belief, everything, horizon, finest // k)[0] for k in (4, 2, 1)]
    return Optimum(values[-1], refinement_error(values))


def on_a_grid(prior: Prior, horizon: int) -> Optimum:
    from corads_agents.solvers.grid import Grid
    from corads_agents.solvers.grid_policy import GridPolicy

    if prior.num_ads == 2:
        finest = 4096 if horizon <= 200 else 2048 if horizon <= 400 else 1024
    else:
        finest = 256 if horizon <= 12 else 128
    coarser = [Grid(prior, horizon, finest // k) for k in (4, 2)]
    values = [grid.at_the_prior(deque(grid.backward(), maxlen=1)[0]) for grid in coarser]
    policy = GridPolicy(Grid(prior, horizon, finest))
    return Optimum(policy.action_values, refinement_error([*values, policy.action_values]), policy)


@lru_cache(maxsize=4)
def _remembered(means: bytes, cells: bytes, noise_variance: float, horizon: int) -> Optimum:
    mean = np.frombuffer(means)
    prior = Prior(mean, np.frombuffer(cells).reshape(len(mean), -1), noise_variance)
    method = require_method(Problem(len(mean), horizon, prior=prior))
    if method == "grid":
        return on_a_grid(prior, horizon)
    if method == "quadrature":
        return by_quadrature(prior, horizon)
    if len(mean) == 1:
        return Optimum(horizon * mean, 0.0)
    everything = np.ones((1, len(mean)), dtype=np.bool_)
    return Optimum(quadrature_values(Belief(prior), everything, horizon, nodes=1)[0], 0.0)
