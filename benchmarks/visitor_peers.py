"""Vowpal Wabbit and MABWiser as agents that play one episode of visitors."""

import numpy as np
from mabwiser.mab import MAB, LearningPolicy
from vowpalwabbit import Workspace

from corads_agents.regression.scaling import RunningScale
from corads_gym.arrays import Floats


class _Scaled:
    """With `standardise`, a peer gets the features just as `linucb` scales them."""

    def __init__(self, num_features: int, standardise: bool) -> None:
        self._scale = RunningScale(1, num_features) if standardise else None

    def _features(self, context: Floats, *, remember: bool) -> Floats:
        if self._scale is None:
            return context
        scaled: Floats = self._scale.scaled(context[None], remember=remember)[0]
        return scaled


class VowpalWabbit(_Scaled):
    """SquareCB on the products of each feature with each ad."""

    def __init__(
        self,
        num_ads: int,
        num_features: int,
        seed: int,
        gamma: float = 10,
        rate: float = 0.5,
        standardise: bool = False,
    ) -> None:
        super().__init__(num_features, standardise)
        self._workspace = Workspace(
            f"--cb_explore_adf -q ca --squarecb --gamma_scale {gamma} -l {rate} --quiet"
        )
        self._ads = [f"|a ad{ad}" for ad in range(num_ads)]
        self._rng = np.random.default_rng(seed)

    def choose(self, context: Floats) -> int:
        features = enumerate(self._features(context, remember=True).tolist())
        self._visitor = "shared |c " + " ".join(f"x{j}:{x:.6g}" for j, x in features if x)
        self._chances = self._workspace.predict([self._visitor, *self._ads])
        bounds = np.cumsum(self._chances)
        return int(np.searchsorted(bounds, self._rng.random() * bounds[-1]))

    def update(self, ad: int, payoff: float, context: Floats) -> None:
        lines = self._ads.copy()
        lines[ad] = f"0:{-payoff}:{self._chances[ad]} {lines[ad]}"
        self._workspace.learn([self._visitor, *lines])


class Mabwiser(_Scaled):
    """Its LinUCB, on a constant and the features."""

    def __init__(
        self,
        num_ads: int,
        num_features: int,
        seed: int,
        alpha: float = 1.0,
        standardise: bool = False,
    ) -> None:
        super().__init__(num_features, standardise)
        self._bandit = MAB(list(range(num_ads)), LearningPolicy.LinUCB(alpha), seed=seed)
        # It must be fitted before it chooses. A row of zeros teaches it nothing.
        self._bandit.fit([0], [0.0], np.zeros((1, 1 + num_features)))

    def choose(self, context: Floats) -> int:
        return int(self._bandit.predict(self._row(context, remember=False)))

    def update(self, ad: int, payoff: float, context: Floats) -> None:
        self._bandit.partial_fit([ad], [payoff], self._row(context, remember=True))

    def _row(self, context: Floats, *, remember: bool) -> Floats:
        return np.concatenate([[1.0], self._features(context, remember=remember)])[None]
