"""The intervals of a policy's value, and of its gain over another."""

import math

import numpy as np

from corads_gym.arrays import Floats, Ints
from corads_train.results.significance import student_quantile
from corads_train.studies.off_policy.estimators import Value, skew_of

_MUTUAL_SHARE = 0.5
"""The share of a learnt policy's luck that ties the folds together, set on simulated logs."""


def interval(
    value: Value, base: Value | None = None, inflation: float = 1.0
) -> tuple[float, float]:
    """The 95% interval of a value, or of its gain over `base`, with `inflation` × its variance.

    Where payoffs are skewed, as clicks are, a higher mean has a higher variance. As in Wilson's
    interval, each end is tested with the variance that it implies. How fast that grows is judged
    both from the rows as they fell and from their coefficients alone, and the wider end is taken.
    """
    mean, influence, noise = value.mean, value.influence, value.unseen_noise
    coefficients, allowance, base_skew = value.coefficients, value.allowance, 0.0
    if base is not None:
        mean, influence = mean - base.mean, influence - base.influence
        noise, coefficients = noise - base.unseen_noise, coefficients - base.coefficients
        is_the_same_policy, base_skew = not influence.any(), base.skew
        allowance = 0.0 if is_the_same_policy else allowance + base.allowance
    visitors = len(influence)
    quantile = student_quantile(visitors)
    rise = value.skew * _typical(coefficients[coefficients > 0])
    fall = base_skew * _typical(-coefficients[coefficients < 0])
    variance = inflation * (influence @ influence * visitors / (visitors - 1) + noise @ noise)
    # Two skews that cancel still leave room for an event that neither side has seen.
    variance += quantile**2 * max(rise * fall, 0.0) / 2

    def reach(growth: float) -> float:
        """The distance d at which d² = quantile² × (variance + d × `growth`)."""
        shift = quantile**2 * growth / 2
        return shift + math.sqrt(shift**2 + quantile**2 * variance) + allowance

    growths = rise - fall, skew_of(influence)
    # One outlier skews the residuals, but draws an end in only if the payoffs lean that way too.
    lean = value.lean * _typical(coefficients) if base is None else 0.0
    below, above = reach(-min(*growths, max(lean, 0))), reach(max(*growths, min(lean, 0)))
    return mean - below, mean + above


def _typical(coefficients: Floats) -> float:
    """Their sum, over their effective number."""
    return float(coefficients @ coefficients / coefficients.sum()) if len(coefficients) else 0.0


def variance_inflation(choices: Ints, base_choices: Ints | None = None) -> float:
    """What to allow for a policy's being learnt on the same log, given each fold's `choices`.

    One fold's noise sways the other folds' policies, and theirs its own, so the folds' errors go
    together. That at most doubles the variance of the part of a policy which is luck. The
    jackknife over the folds measures that part.
    """
    folds = len(choices)

    def products(first: int, second: int) -> float:
        """Of two folds' policies as one-hot vectors, less any base's, summed over the rows."""
        same = np.count_nonzero(choices[first] == choices[second])
        if base_choices is None:
            return float(same)
        same += np.count_nonzero(base_choices[first] == base_choices[second])
        return float(same - 2 * np.count_nonzero(choices[first] == base_choices[second]))

    gram = np.array(
        [[products(first, second) for second in range(folds)] for first in range(folds)]
    )
    if not (size := gram.trace() / folds):
        return 1.0
    return 1 + _MUTUAL_SHARE * min((folds - 1) * (size - gram.mean()) / size, 1.0)
