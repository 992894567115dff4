"""The Open Bandit Pipeline's estimators, on our logs.

Its doubly robust estimator takes any model of the payoffs, so it gets three: a forest through its
own `RegressionModel`, a ridge regression for each ad, and our own cross-fitted predictions.
"""

import numpy as np

from corads_gym.arrays import Floats
from corads_gym.logs import Log

PEERS = ("plain", "self-normalised", "DR, forest", "DR, ridge", "DR, our model")
_FOLDS = 5


def peer_estimates(log: Log, our_predictions: Floats, seed: int) -> dict[str, dict[str, float]]:
    """By estimator and policy."""
    from obp import ope
    from sklearn.ensemble import RandomForestRegressor

    forest = RandomForestRegressor(20, min_samples_leaf=3, max_features=0.3, random_state=seed)
    by_forest = ope.RegressionModel(forest, len(log.ads)).fit_predict(
        log.features, log.shown, log.payoffs, n_folds=3, random_state=seed
    )
    robust, by_ours = ope.DoublyRobust(), our_predictions[:, :, None]
    estimators = (
        (ope.InverseProbabilityWeighting(), by_ours),
        (ope.SelfNormalizedInverseProbabilityWeighting(), by_ours),
        (robust, by_forest),
        (robust, _by_ridge(log)[:, :, None]),
        (robust, by_ours),
    )
    policies = {name: np.eye(len(log.ads))[ads] for name, ads in log.rules.items()}
    policies["even"] = np.full(our_predictions.shape, 1 / len(log.ads))
    return {
        peer: {
            name: estimator.estimate_policy_value(
                reward=log.payoffs,
                action=log.shown,
                pscore=log.propensities,
                action_dist=chances[:, :, None],
                estimated_rewards_by_reg_model=predictions,
            )
            for name, chances in policies.items()
        }
        for peer, (estimator, predictions) in zip(PEERS, estimators, strict=True)
    }


def _by_ridge(log: Log) -> Floats:
    """Cross-fitted, with each penalty chosen by leaving one row out."""
    from sklearn.linear_model import RidgeCV

    scaled = (log.features - log.features.mean(axis=0)) / log.features.std(axis=0).clip(1e-9)
    scaled, folds = scaled.clip(-5, 5), np.arange(len(log)) % _FOLDS
    predictions = np.full((len(log), len(log.ads)), log.payoffs.mean())
    for fold, ad in np.ndindex(_FOLDS, len(log.ads)):
        if (rows := (folds != fold) & (log.shown == ad)).sum() > 2:
            ridge = RidgeCV(np.logspace(-1, 5, 7)).fit(scaled[rows], log.payoffs[rows])
            predictions[folds == fold, ad] = ridge.predict(scaled[folds == fold])
    return predictions
