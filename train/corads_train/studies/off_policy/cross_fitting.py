"""Cross-fitting: each fold's rows get a model, and policies, that were learnt on the others."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from corads_agents.regression.batch_model import BatchModel
from corads_gym.arrays import Floats, Ints
from corads_gym.logs import Log, without_gaps
from corads_gym.seeding import Stream, derive_seed
from corads_gym.threads import one_blas_thread
from corads_train.evaluation.workers import progress_bar

FOLDS = 5
_SAMPLED_CELLS = 2**20
"""Every fold's model also predicts one sample of the rows, of at most so many rows × ads."""
_MOST_PREDICTED = 2**22
_EVIDENCE_OF_BIAS = 3.0
"""The standard errors by which the ads' residuals must differ before they correct the model."""


class LearntPolicy(NamedTuple):
    """A policy that each fold learnt anew.

    Attributes:
        ads: For each row, the choice of the policy that did not see it.
        sampled: Each fold's choices on one sample of the rows, shape (folds, sample).
    """

    ads: Ints
    sampled: Ints


class FoldModel(NamedTuple):
    """What one fold learnt from the others' rows.

    Attributes:
        offsets: What its policies add to each ad's predictions; -inf for an ad that is not offered.
        levels: What it takes each ad to pay all visitors, with that offset.
    """

    model: BatchModel
    offsets: Floats
    levels: Floats

    def choose(self, predictions: Floats) -> Ints:
        return np.asarray((predictions + self.offsets).argmax(axis=1))


class CrossFit(NamedTuple):
    """The folds' models, and what they make of the rows that they did not see.

    Attributes:
        predictions: What each ad would pay in each row on average, shape (rows, N).
    """

    models: list[FoldModel]
    predictions: Floats
    best_ad: LearntPolicy
    personalised: LearntPolicy

    @property
    def folds_agree(self) -> bool:
        """Whether they all picked the same best ad."""
        return not np.ptp(self.best_ad.ads)

    @property
    def levels(self) -> Floats:
        return np.asarray(np.mean([model.levels for model in self.models], axis=0))


def cross_fit(log: Log, seed: int, progress: bool = False) -> CrossFit:
    rng = np.random.default_rng(derive_seed(seed, Stream.FOLDS))
    folds = assign_folds(log, FOLDS, rng)
    features, num_ads = without_gaps(log.features, log.features), len(log.ads)
    sample = rng.choice(len(log), min(len(log), _SAMPLED_CELLS // num_ads), replace=False)
    barred = np.where(log.offered, 0.0, -np.inf)

    models, sampled = [], []
    predictions, personalised = np.empty((len(log), num_ads)), np.empty(len(log), np.int64)
    with one_blas_thread(), progress_bar(FOLDS, "Evaluating", "fold", progress) as bar:
        for fold in range(FOLDS):
            training, held_out = np.flatnonzero(folds != fold), np.flatnonzero(folds == fold)
            model = BatchModel(features, log.shown, log.payoffs, training, num_ads, rng)
            on_sample, is_trained = model.predict(features[sample]), folds[sample] != fold
            offsets = barred + _corrections(log, sample[is_trained], on_sample[is_trained])
            models.append(FoldModel(model, offsets, on_sample[is_trained].mean(axis=0) + offsets))
            sampled.append(models[fold].choose(on_sample))
            for rows in np.array_split(held_out, len(held_out) * num_ads // _MOST_PREDICTED + 1):
                predictions[rows] = model.predict(features[rows])
                personalised[rows] = models[fold].choose(predictions[rows])
            bar.update()
    best = np.array([model.levels.argmax() for model in models])
    best_ad = LearntPolicy(best[folds], np.broadcast_to(best[:, None], (FOLDS, len(sample))))
    return CrossFit(models, predictions, best_ad, LearntPolicy(personalised, np.array(sampled)))


def assign_folds(log: Log, count: int, rng: np.random.Generator) -> Ints:
    """Each row's fold, which is its visitor's, so that no model is scored on one whom it knows."""
    visitors = likely_visitors(log)
    return np.asarray(rng.permutation(visitors.max() + 1) % count)[visitors]


def likely_visitors(log: Log) -> Ints:
    """Where few rows have the same features, those that do may be one visitor with no id."""
    if log.num_visitors < len(log) or not log.feature_names:
        return log.visitors
    hashes = pd.util.hash_pandas_object(pd.DataFrame(log.features, copy=False), index=False)
    profiles, distinct = pd.factorize(hashes)
    are_rare = len(distinct) > len(log) / 2 and np.bincount(profiles).max() < len(log) / 50
    return profiles if are_rare else log.visitors


def _corrections(log: Log, rows: Ints, predictions: Floats) -> Floats:
    """What to add to each ad's `predictions`, which are for these training `rows`.

    The model is fitted to the visitors whom an ad was shown, and the logger may have picked them
    by something that is no feature. The weighted residuals then show it. They are mostly noise
    otherwise, so they count only as far as they differ by more than chance.
    """
    shown, weights, num_ads = log.shown[rows], 1 / log.propensities[rows], len(log.ads)
    residuals = log.payoffs[rows] - predictions[np.arange(len(rows)), shown]
    totals = np.bincount(shown, weights, num_ads)
    shares, seen = weights / totals[shown], totals > 0
    means = np.bincount(shown, shares * residuals, num_ads)
    variances = np.bincount(shown, shares**2 * (residuals**2 + residuals.var()) / 2, num_ads)
    if not variances[seen].all():
        return np.zeros(num_ads)
    excess = (means[seen] ** 2 / variances[seen]).sum() - seen.sum()
    if excess < _EVIDENCE_OF_BIAS * np.sqrt(2 * seen.sum()):
        return np.zeros(num_ads)
    spread = excess / (1 / variances[seen]).sum()
    return np.asarray(means * spread / (spread + variances))
