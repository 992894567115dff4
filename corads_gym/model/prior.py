"""What is known about the ads before the first step."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from corads_gym import checks
from corads_gym.arrays import Floats, Info, frozen, repeated
from corads_gym.errors import InputError
from corads_gym.model.covariance import checked_with_root, square_root
from corads_gym.model.factors import Factors, checked_factors


class PriorBatch(NamedTuple):
    """The priors of B episodes, of shapes (B, N), (B, N, N) and (B,)."""

    mean: Floats
    covariance: Floats
    noise_variance: Floats

    @property
    def variance(self) -> Floats:
        return self.covariance.diagonal(axis1=1, axis2=2)

    def facts(self) -> Info:
        """What the `info` of a reset holds of them, with a row for each episode."""
        return self._asdict()


class FactorBatch(NamedTuple):
    """A `PriorBatch` of a large problem: its episodes share one covariance, as factors."""

    mean: Floats
    factors: Factors
    noise_variance: Floats

    @property
    def covariance(self) -> Floats:
        return repeated(self.factors.covariance(), len(self.mean))

    @property
    def variance(self) -> Floats:
        return repeated(self.factors.variance, len(self.mean))

    def facts(self) -> Info:
        count, loadings = len(self.mean), self.factors.loadings
        return {
            "mean": self.mean,
            "factors": repeated(loadings, count)
            if isinstance(loadings, np.ndarray)
            else np.fromiter([loadings] * count, object, count),
            "variances": repeated(self.factors.variances, count),
            "noise_variance": self.noise_variance,
        }


Priors = PriorBatch | FactorBatch


@dataclass(frozen=True, eq=False, init=False)
class Prior:
    """True means μ ~ N(`mean`, `covariance`), seen through noise of `noise_variance`.

    A single number as `mean` stands for every ad. `covariance` may be singular.

    In its place, `factors` F (N × K, dense or SciPy sparse) and `variances` (N, or one number)
    give Σ = F Fᵀ + diag(variances). Only such a prior can have more than 4,096 ads.
    """

    mean: Floats
    covariance: Floats
    noise_variance: float

    def __init__(
        self,
        mean: ArrayLike,
        covariance: ArrayLike | None = None,
        noise_variance: float | None = None,
        *,
        factors: Any = None,
        variances: ArrayLike | None = None,
    ) -> None:
        if (covariance is None) == (factors is None and variances is None):
            raise InputError("Give the prior either covariance, or factors and variances.")
        self._factors: Factors | None
        parts = vars(self)
        if covariance is None:
            parts["_factors"] = found = checked_factors(factors, variances)
            num_ads = len(found.variances)
        else:
            matrix, root = checked_with_root(covariance)
            parts |= {"_factors": None, "covariance": frozen(matrix)}
            if root is not None:
                parts["_root"] = root
            num_ads = len(matrix)
        parts["noise_variance"] = checks.positive_number("noise_variance", noise_variance)
        parts["mean"] = checked_mean(mean, num_ads)

    @cached_property  # type: ignore[no-redef]
    def covariance(self) -> Floats:
        """Of factors, it is written out when first read."""
        assert self._factors is not None
        return frozen(self._factors.covariance())

    @property
    def factors(self) -> Floats | csr_array | None:
        """F, if the prior was given so."""
        return None if self._factors is None else self._factors.loadings

    @property
    def variances(self) -> Floats | None:
        """The variance that each ad has beside the factors', if the prior was given so."""
        return None if self._factors is None else self._factors.variances

    @property
    def num_ads(self) -> int:
        return len(self.mean)

    def repeat(self, count: int) -> Priors:
        """This prior for `count` episodes, as read-only views."""
        mean, noise = repeated(self.mean, count), repeated(self.noise_variance, count)
        if self._factors is not None and self.num_ads > checks.MAX_ADS:
            return FactorBatch(mean, self._factors, noise)
        return PriorBatch(mean, repeated(self.covariance, count), noise)

    def draw(self, rng: np.random.Generator, count: int) -> tuple[Priors, Floats]:
        """The priors and the true means of `count` episodes."""
        priors = self.repeat(count)
        if isinstance(priors, FactorBatch):
            return priors, self.mean + priors.factors.draw(rng, count)
        return priors, self._means_at(rng.standard_normal((count, self.num_ads)))

    def _means_at(self, normals: Floats) -> Floats:
        return self.mean + normals @ self._root.T

    @cached_property
    def _root(self) -> Floats:
        return square_root(self.covariance)

    def __repr__(self) -> str:
        form = ("covariance",) if self._factors is None else ("factors", "variances")
        parts = (f"{name}={getattr(self, name)!r}" for name in ("mean", *form, "noise_variance"))
        return f"Prior({', '.join(parts)})"


def checked_mean(value: ArrayLike, num_ads: int) -> Floats:
    """`value` as one prior mean for each ad."""
    mean = checks.finite_array("mean", value)
    if mean.shape not in ((), (num_ads,)):
        raise InputError(
            f"mean has shape {mean.shape}, but the covariance is for {num_ads} ads. Give mean as "
            f"one number or a list of {num_ads}, or give a covariance of the same size."
        )
    return frozen(np.full(num_ads, mean))
