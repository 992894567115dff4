"""`matcher`'s model of the payoffs, fitted to many rows at once."""

from functools import partial

import numpy as np

from corads_agents.regression.centres import Centres
from corads_agents.regression.exact_process import exact_evidence
from corads_agents.regression.hyperparameters import NUM_SCALARS, Hyperparameters, Hyperprior
from corads_agents.regression.scaling import RobustScale
from corads_agents.regression.tuning import Tuning
from corads_agents.regression.weights import Posterior, Sums
from corads_gym.arrays import Floats, Ints

_ROWS_AT_ONCE = 4096
_FEW_ADS, _FEW_CENTRES = 20, 32
"""Past so many ads, the curved part has few centres, as each ad costs their cube."""
_TUNING = Tuning(constant_spread=3.5)
"""A player must not take the ads for equal too soon. With all the rows at hand, they may be."""


class BatchModel:
    """What each ad pays a visitor on average, from these `rows` of a log. Its work is linear.

    As in `PayoffModel`, a sample of the rows sets the scales, the sharpness and the centres. The
    variances and the weights then come from sums over all of them.
    """

    def __init__(
        self,
        features: Floats,
        ads: Ints,
        payoffs: Floats,
        rows: Ints,
        num_ads: int,
        rng: np.random.Generator,
    ) -> None:
        self._level, self._unit = float(payoffs[rows].mean()), float(payoffs[rows].std()) or 1.0
        scaled = (payoffs - self._level) / self._unit
        sample = rng.choice(rows, min(len(rows), _TUNING.memory), replace=False)
        hyperprior, logs = self._fit_shape(features[sample], ads[sample], scaled[sample], num_ads)

        size = 1 + features.shape[1] + self._centres.count
        sums, by_ad = Sums(num_ads, size), rows[np.argsort(ads[rows], kind="stable")]
        for part in np.array_split(by_ad, len(rows) // _ROWS_AT_ONCE + 1):
            sums.add_rows(self._inputs(features[part]), ads[part], scaled[part], np.ones(len(part)))

        def evidence(at: Hyperparameters) -> tuple[float, Hyperparameters]:
            return Posterior(sums, at, size).evidence()

        found = hyperprior.at(hyperprior.most_probable(evidence, logs))
        self._weights = Posterior(sums, found, size).mean_weights

    def predict(self, features: Floats) -> Floats:
        """Shape (visitors, N)."""
        parts = np.array_split(features, len(features) // _ROWS_AT_ONCE + 1)
        scaled = np.vstack([self._inputs(part) @ self._weights.T for part in parts])
        return self._level + self._unit * scaled

    def _fit_shape(
        self, contexts: Floats, ads: Ints, payoffs: Floats, num_ads: int
    ) -> tuple[Hyperprior, Floats]:
        """Set the scales, the sharpness and the centres. Returns where the search has got to."""
        num_features, few = contexts.shape[1], slice(_TUNING.exact_rows)
        self._scale = RobustScale.of(contexts)
        features = self._scale.scaled(contexts)
        breadth = max(float(features.var(axis=0).sum()), 1.0)
        hyperprior = Hyperprior(num_ads, num_features, breadth, _TUNING)
        logs = np.zeros(NUM_SCALARS + 2 * num_features)
        if num_features:
            evidence = partial(exact_evidence, features[few], ads[few], payoffs[few])
            logs = hyperprior.most_probable(evidence, logs)
        self._stretch = np.sqrt(hyperprior.at(logs).sharpness)
        most = _TUNING.fitted_centres if num_ads <= _FEW_ADS else _FEW_CENTRES
        self._centres = Centres(most, num_features)
        if num_features:
            self._centres.choose_among(features * self._stretch, np.ones(len(features)), most)
        return hyperprior, logs

    def _inputs(self, contexts: Floats) -> Floats:
        features = self._scale.scaled(contexts)
        loadings = self._centres.loadings(features * self._stretch)
        return np.column_stack([np.ones(len(features)), features, loadings])
