"""The features of the observation "doubts", which can show that a prior is wrong.

Trained policies depend on these numbers, so any change to them takes a new name.
"""

import numpy as np
from numpy.typing import NDArray

from corads_gym.arrays import Bools
from corads_gym.model.belief import Belief
from corads_gym.model.features import FEATURE_NAMES, ad_features, with_columns
from corads_gym.model.model_averaging import ModelAverage

DOUBT_FEATURE_NAMES = (
    *FEATURE_NAMES,
    *("count", "own_gap", "last_gap", "surprise", "age", "lead_over_last"),
    *("drift", "jumps", "tails", "noise_ratio", "steps_taken"),
)


def doubt_features(
    average: ModelAverage, belief: Belief, steps_left: int, available: Bools
) -> NDArray[np.float32]:
    """Shape (B, N, 25): `ad_features` of `belief`, the mixture's moments, and these likewise.

    - count: the ad's payoffs so far. age: the steps since its latest, over 8.
    - own_gap, last_gap: its average and its latest payoff, less the leader's mean; 0 if none.
    - surprise: twice the fading average of its forecasts' errors, in standard deviations.
    - lead_over_last: its mean less the lowest.
    - drift, jumps, tails: 4 times the probability of each.
    - noise_ratio: the log of the noise variance over the announced one. steps_taken: over 32.
    """
    probabilities = average.probabilities()
    scale, seen = 4 / np.sqrt(belief.noise_variance)[:, None], average.shown > 0
    # After the last step, every budget may be spent.
    ranked = available | ~available.any(axis=1, keepdims=True)
    top = np.where(ranked, belief.mean, -np.inf).max(axis=1, keepdims=True)
    last = np.where(ranked, belief.mean, np.inf).min(axis=1, keepdims=True)
    columns = (
        average.shown,
        (average.paid / average.shown.clip(1e-300) - top) * scale * seen,
        (average.last_paid - top) * scale * seen,
        2 * average.surprise,
        average.age / 8,
        (belief.mean - last) * scale,
        *(4 * probabilities[name][:, None] for name in ("drift", "jumps", "tails")),
        np.log(average.noise_ratio)[:, None],
        average.steps / 32,
    )
    return with_columns(ad_features(belief, steps_left, available), columns, available)
