"""The Gaussian belief about the ads' true means, for a batch of episodes."""

import copy
import math

import numpy as np
from numpy.typing import ArrayLike

from corads_gym import checks
from corads_gym.arrays import Floats, Ints, frozen
from corads_gym.compilation import kernel, unrolled
from corads_gym.errors import InputError
from corads_gym.model.covariance import symmetric_root
from corads_gym.model.covariance_forms.factor_posterior import FactorPosterior, FactorPosteriors
from corads_gym.model.covariance_forms.low_rank import LowRankUpdates
from corads_gym.model.drift import Drift
from corads_gym.model.prior import FactorBatch, Prior, Priors

NO_AD = -1
"""Stands for the ad in a report that holds no payoff."""
FEW_ADS = 64
"""Up to this many, updating the whole matrix costs least."""
_ONE_SLOT = np.ones(1)


class Belief:
    """μ ~ N(θ, Σ) in each of B episodes with N ads. One episode is a batch of one.

    Past 64 ads, Σ is held in a form whose updates cost far less than N². Reading `covariance`
    writes the matrices out, and they are the belief from then on; reading `variance` does not.

    Attributes:
        mean: θ, shape (B, N).
        noise_variance: σ₀², shape (B,).
    """

    def __init__(self, prior: Prior | Priors, drift: Drift | None = None) -> None:
        batch = prior.repeat(1) if isinstance(prior, Prior) else prior
        self.mean = np.array(batch.mean, dtype=np.float64, order="C")
        self.noise_variance = np.array(batch.noise_variance, dtype=np.float64)
        count, num_ads = self.mean.shape
        self._form: LowRankUpdates | FactorPosteriors | None = None
        if isinstance(batch, FactorBatch):
            self._form = FactorPosteriors(batch.factors, count)
        elif num_ads > FEW_ADS:
            self._form = LowRankUpdates(batch.covariance)
        else:
            self._matrix = np.array(batch.covariance, dtype=np.float64, order="C")
        self._size = unrolled(num_ads, count)
        self.set_drift(drift, batch)

    @property
    def covariance(self) -> Floats:
        """Σ, shape (B, N, N). It may be changed in place, or replaced."""
        if self._form is not None:
            self._matrix, self._form = self._form.matrix(), None
        return self._matrix

    @covariance.setter
    def covariance(self, value: ArrayLike) -> None:
        matrix = np.require(value, np.float64, ["C", "W"])
        shape = (*self.mean.shape, self.mean.shape[1])
        if matrix.shape != shape:
            raise InputError(
                f"covariance must be a matrix for each episode, {shape}; got {matrix.shape}."
            )
        self._matrix, self._form = matrix, None

    def set_drift(self, drift: Drift | None, prior: Priors) -> None:
        """Assume `drift` from now on, around the mean and in units of the covariance of `prior`."""
        self.drift = drift or None
        if self.drift is not None:
            # Drift adds to Σ at full rank, so only the matrices can hold it.
            self._matrix = self.covariance
            self._level = np.array(prior.mean, dtype=np.float64)
            self._drift_covariance = self.drift.covariance(prior.covariance)

    def advance(self) -> None:
        """Let one step pass: θ ← θ + r (prior mean − θ), Σ ← (1 − r)² Σ + Q."""
        if self.drift is None:
            return
        if reversion := self.drift.reversion:
            self.mean += reversion * (self._level - self.mean)
            self._matrix *= (1 - reversion) ** 2
        self._matrix += self._drift_covariance

    @property
    def variance(self) -> Floats:
        """The diagonal of Σ, shape (B, N)."""
        if self._form is not None:
            return frozen(self._form.variance.view())
        return self._matrix.diagonal(axis1=1, axis2=2)

    def update(self, ads: ArrayLike, payoffs: ArrayLike) -> None:
        """Learn that `ads` paid `payoffs`: one of each for every episode."""
        count, num_ads = self.mean.shape
        condition(self, checked_ads("ad", ads, count, num_ads), checked_payoffs(payoffs, count))

    def _meet(self, context: Floats) -> None:
        """Turn to the visitors with these features. This belief is the same for all."""

    def _condition_slots(self, ads: Ints, payoffs: Floats, weights: Floats) -> None:
        mean, noise, form = self.mean, self.noise_variance, self._form
        if form is None:
            _condition(mean, self._matrix, noise, ads, payoffs, weights, self._size)
        elif form.is_full:
            _condition(mean, self.covariance, noise, ads, payoffs, weights, self._size)
        else:
            for run in range(len(ads) // len(mean)):
                part = slice(run * len(mean), (run + 1) * len(mean))
                stretch = 1 / weights[run % len(weights)]
                form.condition(mean, noise, ads[part], payoffs[part], stretch)


def condition(belief: Belief, ads: Ints, payoffs: Floats, weight: float = 1.0) -> None:
    """`Belief.update` on checked arrays, with noise σ₀² / `weight`. It skips each `NO_AD`."""
    if weight == 1:
        condition_slots(belief, ads, payoffs, _ONE_SLOT)
    else:
        condition_slots(belief, ads, payoffs * weight**0.5, np.array([weight**0.5]))


def condition_slots(belief: Belief, ads: Ints, payoffs: Floats, weights: Floats) -> None:
    """Condition on runs of B payoffs x = w μ + noise, whose slots' `weights` w repeat in turn."""
    belief._condition_slots(ads, payoffs, weights)


def copied(belief: Belief) -> Belief:
    """A belief in the same form that learns apart from `belief`."""
    twin = copy.copy(belief)
    twin.mean, twin.noise_variance = belief.mean.copy(), belief.noise_variance.copy()
    if belief._form is None:
        twin._matrix = belief._matrix.copy()
    else:
        twin._form = belief._form.copy()
    return twin


def has_dense_covariance(belief: Belief) -> bool:
    """Whether it holds Σ as matrices."""
    return belief._form is None


def factor_posteriors(belief: Belief) -> list[FactorPosterior]:
    """Each episode's Σ, if it is held as factors; otherwise an empty list."""
    return belief._form.episodes if isinstance(belief._form, FactorPosteriors) else []


def cheap_draw(belief: Belief, rng: np.random.Generator) -> Floats | None:
    """A draw (B, N) from the belief, if its form gives one without a root of Σ."""
    if belief._form is None or not belief._form.draws_cheaply:
        return None
    return belief.mean + belief._form.draw(rng)


def draw_means(belief: Belief, rng: np.random.Generator) -> Floats:
    """A draw (B, N) from the belief that rests on `rng` alone, and leaves its form as it is."""
    twin = copied(belief)
    if (drawn := cheap_draw(twin, rng)) is not None:
        return drawn
    normals = rng.standard_normal((*twin.mean.shape, 1))
    return np.asarray(twin.mean + (symmetric_root(twin.covariance) @ normals)[:, :, 0])


def checked_ads(name: str, value: object, count: int, num_ads: int, lowest: int = 0) -> Ints:
    """A new array of one ad for each of `count` episodes."""
    ads = np.asarray(value)
    if ads.dtype.kind not in "iu":
        raise InputError(
            f"{name} must be the number of an ad, an integer from 0 to {num_ads - 1}; "
            f"got {ads.dtype.name} {np.array2string(ads, threshold=6)}."
        )
    if ads.size != count:
        raise InputError(
            f"{name} must hold {count} ad(s), one per episode and slot; got shape {ads.shape}."
        )
    found = ads.astype(np.int64).reshape(count)
    # As unsigned numbers, those below `lowest` are huge, so one pass checks both ends.
    shifted = found - lowest if lowest else found
    is_wrapped = ads.dtype == np.uint64 and ads.max(initial=0) >= num_ads
    if is_wrapped or (count and shifted.view(np.uint64).max() >= num_ads - lowest):
        raise InputError(
            f"{name} {ads.min() if ads.min() < lowest else ads.max()} is out of range. "
            f"Choose an ad from 0 to {num_ads - 1}."
        )
    return found


def checked_payoffs(value: object, count: int) -> Floats:
    """A new array of one payoff for each of `count` episodes."""
    payoffs = checks.finite_array("payoff", value, limit=checks.MAX_PAYOFF**2)
    if payoffs.size != count:
        raise InputError(
            f"payoff must hold {count} number(s), one per episode; got shape {payoffs.shape}."
        )
    return payoffs.reshape(count)


@kernel
def _condition(
    mean: Floats,
    covariance: Floats,
    noise_variance: Floats,
    ads: Ints,
    payoffs: Floats,
    weights: Floats,
    size: tuple[int, ...],
) -> None:
    """Condition each belief, in place, on the payoff x of its ad s.

    With c = Σ[:, s] and d = Σ[s, s] + σ₀²:  θ ← θ + c (x − θ_s) / d,  Σ ← Σ − c cᵀ / d.
    """
    num_ads = len(size) or mean.shape[1]
    slope = np.empty(num_ads)
    for run in range(len(ads) // len(mean)):
        first, stretch = run * len(mean), 1 / weights[run % len(weights)]
        for b in range(len(mean)):
            if ads[first + b] == NO_AD:
                continue
            # An unsigned index spares the test for a negative one.
            s = np.uint64(ads[first + b])
            noise = noise_variance[b] * stretch * stretch
            own = covariance[b, s, s]
            scale = 1.0 / math.sqrt(own + noise)
            surprise = (payoffs[first + b] * stretch - mean[b, s]) * scale
            for i in range(num_ads):
                # Rounding can push a correlation past ±1, and repeated updates would amplify that.
                c, bound = covariance[b, s, i], covariance[b, i, i] * own
                if c * c > bound:
                    c = math.copysign(math.sqrt(bound), c)
                slope[i] = c * scale
                mean[b, i] += slope[i] * surprise
            for i in range(num_ads):
                weight = slope[i]
                for j in range(num_ads):
                    covariance[b, i, j] -= weight * slope[j]
            # Row s is c σ₀² / d: as a product it keeps its digits when Σ dwarfs the noise.
            kept = noise * scale
            for i in range(num_ads):
                covariance[b, i, i] = max(covariance[b, i, i], 0.0)
                covariance[b, s, i] = covariance[b, i, s] = slope[i] * kept
