"""An agent's own Gaussian belief, as predictions to advise on."""

import numpy as np

from corads_gym.arrays import Bools, Floats, Ints
from corads_gym.forecasting.forecast import USEFUL_STEPS, PlanningBelief
from corads_gym.model.belief import Belief, copied
from corads_gym.model.covariance import square_root
from corads_gym.model.prior import PriorBatch

_MOST_DRAWS, _MOST_NUMBERS = 20_000, 4_000_000


class BeliefPredictions:
    """`Predictions` from one episode's `belief` as it stands.

    Its noise is that of `usual_impressions`, if those are known.
    """

    def __init__(self, belief: Belief, usual_impressions: float | None) -> None:
        # Reading the covariance can change a belief's form, and the agent's must stay as it is.
        twin = copied(belief)
        self._mean, self._covariance = twin.mean[0], twin.covariance[0]
        self._noise, self._usual_impressions = twin.noise_variance, usual_impressions
        self.notes: list[str] = []
        self.likeness: dict[str, float] = {}

    def estimates(self) -> Floats:
        return np.asarray(self._mean[None])

    def intervals(self, rng: np.random.Generator) -> Floats:
        return _around(self._mean, self._covariance.diagonal())

    def gains(self, rng: np.random.Generator, leader: int) -> Floats:
        own, with_leader = self._covariance.diagonal(), self._covariance[leader]
        return _around(self._mean - self._mean[leader], own - 2 * with_leader + own[leader])

    def draws(self, rng: np.random.Generator, among: Bools) -> tuple[Ints, Floats]:
        ads = np.flatnonzero(among)
        normals = rng.standard_normal((min(_MOST_DRAWS, _MOST_NUMBERS // len(ads)), len(ads)))
        return ads, self._mean[ads] + normals @ square_root(self._covariance[np.ix_(ads, ads)]).T

    def planning_belief(self, among: Bools, traffic: int | None) -> PlanningBelief:
        ads, noise = np.flatnonzero(among), self._noise
        if traffic and self._usual_impressions:
            noise = noise * self._usual_impressions / traffic
        belief = PriorBatch(self._mean[None, ads], self._covariance[np.ix_(ads, ads)][None], noise)
        return PlanningBelief(ads, belief, float(USEFUL_STEPS[-1]))


def _around(mean: Floats, variance: Floats) -> Floats:
    return np.asarray(mean + 1.96 * np.outer([-1, 1], np.sqrt(variance.clip(0))))
