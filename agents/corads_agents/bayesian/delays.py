"""Choices whose payoffs are still on their way."""

from collections import deque

import numpy as np

from corads_gym.arrays import Ints
from corads_gym.model.belief import Belief, condition, copied
from corads_gym.model.problem import Problem

# Each pending step costs an update at every decision, so only the latest are counted.
_MOST_PENDING = 64


class Pending:
    """The latest choices that a delay has kept unreported; none unless they are `counted`."""

    def __init__(self, problem: Problem, counted: bool) -> None:
        self._problem = problem
        self._slates: deque[Ints] = deque(maxlen=min(problem.delay, _MOST_PENDING) * counted)

    def __bool__(self) -> bool:
        return bool(self._slates)

    def add(self, chosen: Ints) -> None:
        """Note a step's ads, shape (B,) or (B, slots)."""
        if self._slates.maxlen:
            # The caller holds this array too, and kernels check no bounds: hence the remainder.
            self._slates.append(chosen.reshape(len(chosen), -1).T.copy() % self._problem.num_ads)

    def hallucinated(self, known: Belief) -> Belief:
        """`known`, with the covariance that the pending payoffs will leave, whatever they are.

        Scored on `known` itself, an agent would explore one ad until its first payoff came.
        """
        belief = copied(known)
        rows = np.arange(len(known.mean))
        for slate in self._slates:
            for ads, weight in zip(slate, self._problem.weights, strict=True):
                condition(belief, ads, known.mean[rows, ads], weight**2)
        belief.mean[:] = known.mean
        return belief
