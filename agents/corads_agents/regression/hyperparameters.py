"""What `matcher` learns about the payoffs as a whole, and the search for it by the evidence.

With payoffs and features z on unit scales, ad a pays a level that all ads share, plus c_a, plus
f_a(z), plus noise. The f_a are Gaussian processes with

    Cov[f_a(z), f_b(z')] = (δ_ab + shared) × (Σ_j linear_j z_j z'_j + curved × Matérn(z, z')),

where the Matérn's squared distance is Σ_j sharpness_j (z_j − z'_j)².
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from corads_agents.regression.tuning import Tuning
from corads_gym.arrays import Floats

NUM_SCALARS = 6
_SHARPNESS = 4
"""Its place among the scalars."""
_LEAST_NOISE = 0.01
_LOG_RANGE = (-14.0, 5.0)
"""It keeps the covariance far from singular."""


class Hyperparameters(NamedTuple):
    """Variances, but for the last two. A gradient has the same form.

    Attributes:
        constant: That of c_a.
        linear: Shape (D,), like `sharpness`. Both are near 0 for a feature that does not matter.
        sharpness: Each feature's inverse squared length scale.
        shared: How far the ads go together. It is above −1/N, at which they would sum to zero.
    """

    noise: float
    constant: float
    linear: Floats
    curved: float
    sharpness: Floats
    shared: float


Evidence = Callable[[Hyperparameters], tuple[float, Hyperparameters]]
"""The log-likelihood of the payoffs, and its gradient."""


class Hyperprior:
    """Independent Gaussians on logarithms, which say how far each part is from its usual size.

    There is one for each of the noise, c_a, the linear part, the curved part, the sharpness and the
    ads' common part. Two for each feature follow: its weight in the linear and in the curved part.

    Args:
        breadth: The features' summed variance. Each part's size is divided among them.
    """

    def __init__(self, num_ads: int, num_features: int, breadth: float, tuning: Tuning) -> None:
        self._num_ads, self._breadth, self._tuning = num_ads, breadth, tuning
        sizes = tuning.noise, tuning.constant, tuning.linear, tuning.curved, tuning.sharpness, 1.0
        self._usual = np.log([*sizes, *[1.0] * 2 * num_features])
        self._spread = np.array(
            [
                tuning.noise_spread,
                tuning.constant_spread,
                tuning.part_spread,
                tuning.part_spread,
                tuning.sharpness_spread,
                tuning.shared_spread,
                *[tuning.feature_spread] * 2 * num_features,
            ]
        )

    def at(self, logs: Floats) -> Hyperparameters:
        sizes = np.exp(self._usual + logs)
        noise, constant, linear, curved, sharpness, common = sizes[:NUM_SCALARS].tolist()
        in_linear, in_curved = sizes[NUM_SCALARS:].reshape(-1, 2).T / self._breadth
        shared = (common - 1) / self._num_ads
        return Hyperparameters(
            noise + _LEAST_NOISE,
            constant,
            linear * in_linear,
            curved,
            sharpness * in_curved,
            shared,
        )

    def most_probable(self, evidence: Evidence, start: Floats) -> Floats:
        """The logarithms after a bounded number of steps uphill from `start`."""
        from scipy.optimize import Bounds, minimize

        def loss(scores: Floats) -> tuple[float, Floats]:
            found = self.at(scores * self._spread)
            value, gradient = evidence(found)
            slopes = self._by_logs(found, gradient) * self._spread
            return float(scores @ scores) / 2 - value, scores - slopes

        lowest, highest = ((end - self._usual) / self._spread for end in _LOG_RANGE)
        steps = self._tuning.search_steps
        best = minimize(
            loss,
            start / self._spread,
            jac=True,
            method="L-BFGS-B",
            bounds=Bounds(lowest, highest),
            options={"maxfun": steps, "maxiter": steps, "ftol": 1e-4},
        )
        return np.asarray(best.x * self._spread)

    def _by_logs(self, found: Hyperparameters, gradient: Hyperparameters) -> Floats:
        linear, sharpness = gradient.linear * found.linear, gradient.sharpness * found.sharpness
        scalars = [
            gradient.noise * (found.noise - _LEAST_NOISE),
            gradient.constant * found.constant,
            linear.sum(),
            gradient.curved * found.curved,
            sharpness.sum(),
            gradient.shared * (found.shared + 1 / self._num_ads),
        ]
        return np.concatenate([scalars, np.column_stack([linear, sharpness]).ravel()])


def with_sharpness_of(logs: Floats, source: Floats) -> Floats:
    """`logs`, with those that set the sharpness taken from `source`."""
    places = [_SHARPNESS, *range(NUM_SCALARS + 1, len(logs), 2)]
    merged = logs.copy()
    merged[places] = source[places]
    return merged
