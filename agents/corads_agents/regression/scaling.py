"""Features on a common scale, from the visitors so far. A flag is a feature that is only 0 or 1."""

import math
from typing import NamedTuple

import numpy as np

from corads_agents.regression.state import State
from corads_gym.arrays import Bools, Floats
from corads_gym.compilation import kernel

_SQUASH = 2.0
"""So many units from its centre, a feature starts to count by its logarithm."""
_FLAG_UNIT = 0.5
_NORMAL_MEAN_ABSOLUTE_DEVIATION = math.sqrt(2 / math.pi)


class RobustScale(NamedTuple):
    """Each feature's median and typical distance from it, shape (D,) each."""

    centre: Floats
    unit: Floats

    @classmethod
    def of(cls, contexts: Floats) -> "RobustScale":
        """A feature that has not varied yet gets a flag's unit, as a new category would need."""
        centre = np.median(contexts, axis=0)
        unit = np.abs(contexts - centre).mean(axis=0) / _NORMAL_MEAN_ABSOLUTE_DEVIATION
        is_flag = ((contexts == 0) | (contexts == 1)).all(axis=0)
        centre = np.where(is_flag, contexts.mean(axis=0), centre)
        return cls(centre, np.where(is_flag | (unit == 0), _FLAG_UNIT, unit))

    def scaled(self, contexts: Floats) -> Floats:
        """Far outliers are drawn in, so that no single visitor sets a slope."""
        return _SQUASH * np.arcsinh((contexts - self.centre) / (_SQUASH * self.unit))


class RunningScale:
    """Standardises each number by its mean and spread so far, in B episodes. Flags are kept."""

    def __init__(self, count: int, num_features: int) -> None:
        self._visitors = np.zeros(count)
        self._mean, self._squares = np.zeros((2, count, num_features))
        self._is_number = np.zeros((count, num_features), np.bool_)

    def scaled(self, context: Floats, *, remember: bool) -> Floats:
        """The scale includes this visitor. With `remember`, later scales do too."""
        parts = self._visitors, self._mean, self._squares, self._is_number
        return _standardised(*parts, context, remember)

    def state(self) -> State:
        return {
            "visitors": self._visitors,
            "feature_means": self._mean,
            "feature_squares": self._squares,
            "is_number": self._is_number,
        }


@kernel
def _standardised(
    visitors: Floats,
    means: Floats,
    squares: Floats,
    are_numbers: Bools,
    context: Floats,
    remember: bool,
) -> Floats:
    """By Welford's update, which keeps its digits when a feature dwarfs its spread."""
    scaled = context.copy()
    for b in range(len(context)):
        count = visitors[b] + 1
        for j, value in enumerate(context[b]):
            mean = means[b, j] + (value - means[b, j]) / count
            square = squares[b, j] + (value - means[b, j]) * (value - mean)
            is_number = are_numbers[b, j] or (value != 0 and value != 1)
            if is_number:
                scaled[b, j] = (value - mean) / math.sqrt(square / count) if square > 0 else 0.0
            if remember:
                means[b, j], squares[b, j], are_numbers[b, j] = mean, square, is_number
        visitors[b] += remember
    return scaled
