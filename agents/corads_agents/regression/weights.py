"""The model as a linear regression on P inputs: 1, the D features, and the centres' loadings.

In units of its prior spread, an ad's weights are w_a = g + h_a, with h_a ~ N(0, I) and a common
part g ~ N(0, diag(τ)). Given g the ads are independent, so the posterior takes N + 1 matrices of
P × P, and not one of NP × NP. The algebra holds for any τ above −1/N.
"""

import math

import numpy as np

from corads_agents.regression.exact_process import LEVEL_VARIANCE, inverse_and_log_determinant
from corads_agents.regression.hyperparameters import Hyperparameters
from corads_gym.arrays import Floats, Ints
from corads_gym.compilation import summing_kernel


class Sums:
    """The regression's sufficient statistics, whose size does not grow with the payoffs.

    A row of inputs φ with the payoff y counts with a weight v.

    Attributes:
        grams: Each ad's Σ v φ φᵀ, shape (N, P, P).
        moments: Each ad's Σ v φ y, shape (N, P).
        totals: Σ v y², and the number of rows.
    """

    def __init__(self, num_ads: int, size: int) -> None:
        self.grams = np.zeros((num_ads, size, size))
        self.moments = np.zeros((num_ads, size))
        self.totals = np.zeros(2)

    def add(self, inputs: Floats, ad: int, payoff: float, weight: float) -> None:
        _add_row(self.grams[ad], self.moments[ad], self.totals, inputs, payoff, weight)

    def add_rows(self, inputs: Floats, ads: Ints, payoffs: Floats, weights: Floats) -> None:
        for ad in np.unique(ads):
            own = ads == ad
            weighted = inputs[own].T * weights[own]
            self.grams[ad] += weighted @ inputs[own]
            self.moments[ad] += weighted @ payoffs[own]
        self.totals[0] += weights @ payoffs**2
        self.totals[1] += len(payoffs)


class Posterior:
    """The belief about the weights, given the `sums`. It covers the first `size` inputs.

    Given g, w_a is N(m_a + S_a g, S_a), and g is N(ĝ, C).
    """

    def __init__(self, sums: Sums, at: Hyperparameters, size: int) -> None:
        num_centres = size - 1 - len(at.linear)
        self._sums, self._at = sums, at
        variances = np.concatenate([[at.constant], at.linear, [at.curved] * num_centres])
        self._spreads = np.sqrt(variances)
        self._common_prior = np.array([LEVEL_VARIANCE / at.constant, *[at.shared] * (size - 1)])

        identity, scales = np.eye(size), np.outer(self._spreads, self._spreads / at.noise)
        self._own_covariance = np.empty((len(sums.grams), size, size))
        self._log_determinant = 0.0
        for gram, covariance in zip(sums.grams, self._own_covariance, strict=True):
            precision = gram[:size, :size] * scales + identity
            covariance[:], log_determinant = inverse_and_log_determinant(precision)
            self._log_determinant += log_determinant
        self._moments = sums.moments[:, :size] * self._spreads / at.noise
        self._own_mean = (self._own_covariance @ self._moments[:, :, None])[:, :, 0]

        self._information = len(sums.grams) * identity - self._own_covariance.sum(axis=0)
        self._gain = identity + self._common_prior[:, None] * self._information
        common = np.linalg.solve(self._gain, np.diag(self._common_prior))
        self._common_covariance = (common + common.T) / 2
        self._common_mean = self._common_covariance @ self._own_mean.sum(axis=0)

    def predict(self, inputs: Floats) -> tuple[Floats, Floats]:
        """The mean and the variance of what each ad pays on average. Later inputs are 0."""
        return _predict(
            self._own_mean,
            self._own_covariance,
            self._common_mean,
            self._common_covariance,
            inputs * self._spreads[: len(inputs)],
        )

    @property
    def mean_weights(self) -> Floats:
        """Each ad's mean payoff is its row of these (N, P), times the inputs."""
        weights = self._own_mean + self._own_covariance @ self._common_mean
        return np.asarray(weights * self._spreads)

    def learn(self, inputs: Floats, ad: int, payoff: float, noise: float) -> float:
        """Condition on a payoff, and return the error of its forecast."""
        return _condition(
            self._own_mean[ad],
            self._own_covariance[ad],
            self._common_mean,
            self._common_covariance,
            inputs * self._spreads[: len(inputs)],
            payoff,
            noise,
        )

    def evidence(self) -> tuple[float, Hyperparameters]:
        """Of a posterior that has learnt nothing since it was made: as `exact_evidence`.

        The centres are fixed, so the gradient has nothing to say of the sharpness.
        """
        at, (squares, rows) = self._at, self._sums.totals
        explained = np.vdot(self._moments, self._own_mean)
        explained += self._own_mean.sum(axis=0) @ self._common_mean
        misfit = squares / at.noise - explained
        complexity = self._log_determinant + np.linalg.slogdet(self._gain)[1]
        value = -(misfit + complexity + rows * math.log(at.noise)) / 2

        by_own, by_common = self._slopes()
        by_log_variance = by_own + by_common * self._common_prior
        curved = 1 + len(at.linear)
        return value, Hyperparameters(
            noise=((misfit - rows) / 2 - by_log_variance.sum()) / at.noise,
            constant=by_own[0] / at.constant,
            linear=by_log_variance[1:curved] / at.linear,
            curved=by_log_variance[curved:].sum() / at.curved,
            sharpness=np.zeros_like(at.sharpness),
            shared=by_common[1:].sum(),
        )

    def _slopes(self) -> tuple[Floats, Floats]:
        """The evidence's slope in each input's prior variance: of the h_a, and of g."""
        total, common = self._information, self._common_covariance
        informations = np.eye(len(total)) - self._own_covariance
        pulls = self._own_mean - informations @ self._common_mean
        own = (pulls**2).sum(axis=0) + (informations @ common * informations).sum(axis=(0, 2))
        shared = pulls.sum(axis=0) ** 2 + (total @ common * total).sum(axis=1)
        return (own - total.diagonal()) / 2, (shared - total.diagonal()) / 2


@summing_kernel
def _add_row(
    gram: Floats, moment: Floats, totals: Floats, inputs: Floats, payoff: float, weight: float
) -> None:
    for i in range(len(inputs)):
        weighted = weight * inputs[i]
        moment[i] += weighted * payoff
        for j in range(len(inputs)):
            gram[i, j] += weighted * inputs[j]
    totals[0] += weight * payoff * payoff
    totals[1] += 1


@summing_kernel
def _times(matrix: Floats, vector: Floats, product: Floats) -> float:
    """Write M v for the corner of M that `vector` covers. Returns vᵀ M v."""
    form = 0.0
    for i in range(len(vector)):
        entry = 0.0
        for j in range(len(vector)):
            entry += matrix[i, j] * vector[j]
        product[i] = entry
        form += entry * vector[i]
    return form


@summing_kernel
def _predict(
    own_means: Floats,
    own_covariances: Floats,
    common_mean: Floats,
    common_covariance: Floats,
    inputs: Floats,
) -> tuple[Floats, Floats]:
    """With u = S φ, the mean is φ·m + u·ĝ, and the variance φ·u + uᵀ C u."""
    means, variances = np.zeros(len(own_means)), np.empty(len(own_means))
    link, unused = np.empty(len(inputs)), np.empty(len(inputs))
    for ad in range(len(means)):
        own = _times(own_covariances[ad], inputs, link)
        variances[ad] = max(own + _times(common_covariance, link, unused), 0.0)
        for i in range(len(inputs)):
            means[ad] += inputs[i] * own_means[ad, i] + link[i] * common_mean[i]
    return means, variances


@summing_kernel
def _condition(
    own_mean: Floats,
    own_covariance: Floats,
    common_mean: Floats,
    common_covariance: Floats,
    inputs: Floats,
    payoff: float,
    noise: float,
) -> float:
    """Two Kalman updates. The error y − φ·m measures u·g, with the noise φ·u + σ²."""
    size = len(inputs)
    link, common_link = np.empty(size), np.empty(size)
    own_total = noise + _times(own_covariance, inputs, link)
    total = own_total + _times(common_covariance, link, common_link)
    own_error = error = payoff
    for i in range(size):
        own_error -= inputs[i] * own_mean[i]
        error -= inputs[i] * own_mean[i] + link[i] * common_mean[i]
    for i in range(size):
        own_gain, common_gain = link[i] / own_total, common_link[i] / total
        own_mean[i] += own_gain * own_error
        common_mean[i] += common_gain * error
        for j in range(size):
            own_covariance[i, j] -= own_gain * link[j]
            common_covariance[i, j] -= common_gain * common_link[j]
    return error
