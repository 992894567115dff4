"""The Gaussian belief about the ads' true means, for a batch of episodes."""

import math

import numpy as np
from numpy.typing import ArrayLike

from corads_gym import checks
from corads_gym.arrays import Floats, Ints
from corads_gym.compilation import kernel, unrolled
from corads_gym.errors import InputError
from corads_gym.model.drift import Drift
from corads_gym.model.prior import Prior, PriorBatch

NO_AD = -1
"""Stands for the ad in a report that holds no payoff."""
_ONE_SLOT = np.ones(1)


class Belief:
    """μ ~ N(θ, Σ) in each of B episodes with N ads. One episode is a batch of one.

    Attributes:
        mean: θ, shape (B, N).
        covariance: Σ, shape (B, N, N).
        noise_variance: σ₀², shape (B,).
    """

    def __init__(self, prior: Prior | PriorBatch, drift: Drift | None = None) -> None:
        batch = prior.repeat(1) if isinstance(prior, Prior) else prior
        self.mean, self.covariance, self.noise_variance = (
            np.array(part, dtype=np.float64, order="C") for part in batch
        )
        self._size = unrolled(self.mean.shape[1], len(self.mean))
        self.set_drift(drift, batch)

    def set_drift(self, drift: Drift | None, prior: PriorBatch) -> None:
        """Assume `drift` from now on, around the mean and in units of the covariance of `prior`."""
        self.drift = drift or None
        if self.drift is not None:
            self._level = np.array(prior.mean, dtype=np.float64)
            self._drift_covariance = self.drift.covariance(prior.covariance)

    def advance(self) -> None:
        """Let one step pass: θ ← θ + r (prior mean − θ), Σ ← (1 − r)² Σ + Q."""
        if self.drift is None:
            return
        if reversion := self.drift.reversion:
            self.mean += reversion * (self._level - self.mean)
            self.covariance *= (1 - reversion) ** 2
        self.covariance += self._drift_covariance

    @property
    def variance(self) -> Floats:
        """The diagonal of Σ, shape (B, N)."""
        return self.covariance.diagonal(axis1=1, axis2=2)

    def update(self, ads: ArrayLike, payoffs: ArrayLike) -> None:
        """Learn that `ads` paid `payoffs`: one of each for every episode."""
        count, num_ads = self.mean.shape
        condition(self, checked_ads("ad", ads, count, num_ads), checked_payoffs(payoffs, count))


def condition(belief: Belief, ads: Ints, payoffs: Floats, weight: float = 1.0) -> None:
    """`Belief.update` on checked arrays, with noise σ₀² / `weight`. It skips each `NO_AD`."""
    if weight == 1:
        condition_slots(belief, ads, payoffs, _ONE_SLOT)
    else:
        condition_slots(belief, ads, payoffs * weight**0.5, np.array([weight**0.5]))


def condition_slots(belief: Belief, ads: Ints, payoffs: Floats, weights: Floats) -> None:
    """Condition on runs of B payoffs x = w μ + noise, whose slots' `weights` w repeat in turn."""
    _condition(
        belief.mean, belief.covariance, belief.noise_variance, ads, payoffs, weights, belief._size
    )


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
    least, most = ads.min(initial=0), ads.max(initial=0)
    if least < lowest or most >= num_ads:
        raise InputError(
            f"{name} {least if least < lowest else most} is out of range. "
            f"Choose an ad from 0 to {num_ads - 1}."
        )
    return ads.astype(np.int64).reshape(count)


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
