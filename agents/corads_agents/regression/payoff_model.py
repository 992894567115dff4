"""`matcher`'s model of one episode: a sparse Gaussian process that is fitted again as it learns."""

import math
from functools import partial
from typing import Any

import numpy as np

from corads_agents.regression.centres import LEAST_RESIDUAL, Centres
from corads_agents.regression.exact_process import exact_evidence
from corads_agents.regression.hyperparameters import (
    NUM_SCALARS,
    Hyperparameters,
    Hyperprior,
    with_sharpness_of,
)
from corads_agents.regression.scaling import RobustScale
from corads_agents.regression.state import State, restore_arrays
from corads_agents.regression.tuning import Tuning
from corads_agents.regression.weights import Posterior, Sums
from corads_gym.arrays import Floats, Ints
from corads_gym.threads import one_blas_thread


class PayoffModel:
    """Learns what each ad pays a visitor, one payoff at a time, in bounded work and memory.

    It is fitted anew each time that its rows have grown by a factor. Once they are more than it
    remembers, the scales, the sharpness and the centres stay. Only the variances are then fitted
    again, from sums over all the rows.

    Attributes:
        hyperparameters: Those of the last fit.
        plays: How many payoffs each ad has had.
    """

    hyperparameters: Hyperparameters

    def __init__(self, num_ads: int, num_features: int, tuning: Tuning) -> None:
        if not num_features:
            tuning = tuning._replace(centres=1, fitted_centres=1)
        self._tuning = tuning
        self._num_ads = num_ads
        self._num_features = num_features
        self._size = 1 + num_features + tuning.centres
        self.plays = np.zeros(num_ads, np.int64)
        self._count = 0
        self._fitted_count = 0

        # The rows in memory, each with the error of its forecast.
        self._contexts = np.zeros((tuning.memory, num_features))
        self._ads = np.zeros(tuning.memory, np.int64)
        self._payoffs = np.zeros(tuning.memory)
        self._errors = np.zeros(tuning.memory)

        # What a fit sets. The payoffs' mean is the level, and their standard deviation the unit.
        self._scale = RobustScale.of(self._contexts[:1])
        self._level = 0.0
        self._unit = 1.0
        self._breadth = 1.0
        self._exact_logs = np.zeros(NUM_SCALARS + 2 * num_features)
        self._logs = self._exact_logs.copy()
        self._sharpness = np.zeros(num_features)
        self._centres = Centres(tuning.centres, num_features)
        self._sums = Sums(num_ads, self._size)

    @property
    def is_fitted(self) -> bool:
        """It waits for a few payoffs that are not all the same, as they set its unit."""
        return bool(self._fitted_count)

    @property
    def noise_spread(self) -> float:
        """The standard deviation of a payoff around what the ad pays such visitors on average."""
        return self._unit * math.sqrt(self.hyperparameters.noise)

    def predict(self, context: Floats) -> tuple[Floats, Floats]:
        """The mean and the standard deviation of what each ad pays this visitor on average."""
        inputs, _, _ = self._inputs(context)
        means, variances = self._posterior.predict(inputs[: self._inputs_in_use])
        return self._level + self._unit * means, self._unit * np.sqrt(variances)

    def learn(self, context: Floats, ad: int, payoff: float) -> None:
        error = self._condition(context, ad, payoff) if self.is_fitted else 0.0
        if self._count < self._tuning.memory or not self.is_fitted:
            row = self._count % self._tuning.memory
            self._contexts[row], self._ads[row] = context, ad
            self._payoffs[row], self._errors[row] = payoff, error
        self._count += 1
        self.plays[ad] += 1
        if self._is_due():
            with one_blas_thread():
                self._fit()

    def state(self) -> State:
        """The rows in memory and all that is fitted. The posterior follows from them."""
        counts = np.array([self._count, self._fitted_count, self._centres.count])
        scales = np.array([self._level, self._unit, self._breadth])
        return self._arrays() | {"counts": counts, "scales": scales}

    def restore(self, state: State) -> None:
        """Go on from the `state` of a model that may have had fewer ads or features."""
        self._count, self._fitted_count, self._centres.count = map(int, state["counts"])
        self._level, self._unit, self._breadth = map(float, state["scales"])
        old_features = state["contexts"].shape[1]
        places = [1 + old_features] * (self._num_features - old_features)
        grams = np.insert(np.insert(state["grams"], places, 0, axis=1), places, 0, axis=2)
        moments = np.insert(state["moments"], places, 0, axis=1)
        restore_arrays(self._arrays(), {**state, "grams": grams, "moments": moments})
        is_sound = (
            0 <= self._centres.count <= self._tuning.centres
            and 0 <= self._fitted_count <= self._count
            and min(self._unit, self._breadth, *self._scale.unit) > 0
            and np.isin(self._ads, range(self._num_ads)).all()
        )
        if not is_sound:
            raise ValueError("its counts or scales are out of range")
        if self.is_fitted:
            with one_blas_thread():
                self._adopt(self._hyperprior().at(self._logs))

    def _arrays(self) -> State:
        return {
            "plays": self.plays,
            "contexts": self._contexts,
            "ads": self._ads,
            "payoffs": self._payoffs,
            "errors": self._errors,
            "feature_centres": self._scale.centre,
            "feature_units": self._scale.unit,
            "logs": self._logs,
            "exact_logs": self._exact_logs,
            "sharpness": self._sharpness,
            "centres": self._centres.points,
            "whitener": self._centres.whitener,
            "grams": self._sums.grams,
            "moments": self._sums.moments,
            "totals": self._sums.totals,
        }

    @property
    def _inputs_in_use(self) -> int:
        return 1 + self._num_features + self._centres.count

    def _inputs(self, context: Floats) -> tuple[Floats, Floats, float]:
        """A visitor's inputs to the regression, their place among the centres, and the residual."""
        features = self._scale.scaled(context)
        point = features * np.sqrt(self._sharpness)
        inputs = np.zeros(self._size)
        inputs[0], inputs[1 : 1 + self._num_features] = 1.0, features
        residual = self._centres.write_loadings(point, inputs[1 + self._num_features :])
        return inputs, point, residual

    def _condition(self, context: Floats, ad: int, payoff: float) -> float:
        """Take in a payoff, and return the error of its forecast."""
        inputs, point, residual = self._inputs(context)
        scaled = (payoff - self._level) / self._unit
        if self._deserves_centre(inputs, residual, ad, scaled):
            self._centres.add(point, inputs[1 + self._num_features :], residual)
            residual = 0.0
        inputs = inputs[: self._inputs_in_use]
        noise = _noise_with(residual, self.hyperparameters)
        self._sums.add(inputs, ad, scaled, self.hyperparameters.noise / noise)
        return self._unit * self._posterior.learn(inputs, ad, scaled, noise)

    def _deserves_centre(self, inputs: Floats, residual: float, ad: int, scaled: float) -> bool:
        """The first visitors all do, so that the process starts out exact. Later, surprises do."""
        if residual <= LEAST_RESIDUAL or not self._centres.has_room:
            return False
        if self._count < self._tuning.fitted_centres:
            return True
        means, _ = self._posterior.predict(inputs[: self._inputs_in_use])
        return bool(abs(scaled - means[ad]) > 1)

    def _is_due(self) -> bool:
        count, tuning = self._count, self._tuning
        if not self.is_fitted:
            payoffs = self._payoffs[:count]
            return count >= tuning.first_fit and bool(np.ptp(payoffs) and payoffs.std())
        growth = tuning.growth if count <= tuning.exact_rows else tuning.late_growth
        return count >= growth * self._fitted_count or count == tuning.memory

    def _hyperprior(self) -> Hyperprior:
        return Hyperprior(self._num_ads, self._num_features, self._breadth, self._tuning)

    def _fit(self) -> None:
        if self._count <= self._tuning.memory or not self.is_fitted:
            self._fit_to_rows(min(self._count, self._tuning.memory))
        hyperprior = self._hyperprior()
        if self._count > self._tuning.exact_rows:
            logs = hyperprior.most_probable(self._evidence_of_sums, self._logs)
            self._logs = with_sharpness_of(logs, self._exact_logs)
        self._adopt(hyperprior.at(self._logs))
        self._fitted_count = self._count

    def _fit_to_rows(self, count: int) -> None:
        """Set the scales, the sharpness, the centres and the sums from the rows in memory."""
        tuning, ads, payoffs = self._tuning, self._ads[:count], self._payoffs[:count]
        self._scale = RobustScale.of(self._contexts[:count])
        features = self._scale.scaled(self._contexts[:count])
        self._breadth = max(float(features.var(axis=0).sum()), 1.0)
        self._level, self._unit = float(payoffs.mean()), float(payoffs.std())
        payoffs = (payoffs - self._level) / self._unit

        # The rows that it got wrong say the most about where the payoffs change.
        squares = (self._errors[:count] / self._unit) ** 2
        surprise = squares + 0.02 * squares.mean() + 1e-9
        rows = _weighted_sample(surprise, tuning.exact_rows)
        evidence = partial(exact_evidence, features[rows], ads[rows], payoffs[rows])
        self._exact_logs = self._hyperprior().most_probable(evidence, self._exact_logs)
        self._logs = self._exact_logs.copy()
        found = self._hyperprior().at(self._logs)
        self._sharpness = found.sharpness

        self._centres = Centres(tuning.centres, self._num_features)
        points = features * np.sqrt(self._sharpness)
        loadings, residuals = self._centres.choose_among(
            points, np.sqrt(surprise), tuning.fitted_centres
        )
        inputs = np.column_stack([np.ones(count), features, loadings])
        self._sums = Sums(self._num_ads, self._size)
        self._sums.add_rows(inputs, ads, payoffs, found.noise / _noise_with(residuals, found))

    def _evidence_of_sums(self, at: Hyperparameters) -> tuple[float, Hyperparameters]:
        return Posterior(self._sums, at, self._inputs_in_use).evidence()

    def _adopt(self, found: Hyperparameters) -> None:
        self.hyperparameters = found
        self._posterior = Posterior(self._sums, found, self._size)


def _noise_with(residual: Any, at: Hyperparameters) -> Any:
    """What the centres miss of the curved part counts as noise (Snelson and Ghahramani, 2006)."""
    return at.noise + residual * at.curved * (1 + at.shared)


def _weighted_sample(weights: Floats, most: int) -> Ints:
    """Up to `most` rows, without replacement. A saved model draws the same ones."""
    clocks = np.random.default_rng(len(weights)).exponential(size=len(weights)) / weights
    return np.argsort(clocks)[:most]
