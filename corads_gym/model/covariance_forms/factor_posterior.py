"""Σ after payoffs, for a prior of factors: Σ = A F C Fᵀ A + A diag(variances).

C = R Rᵀ is the covariance of the factors. A is diagonal: an ad's `shrinkage` towards what like ads
say, which falls from 1 as its own payoffs take over. C is still the identity but for the factors of
ads with payoffs, so only that block is kept.
"""

import copy
import math

import numpy as np
from numpy.typing import NDArray
from scipy import linalg
from scipy.sparse import csr_array

from corads_gym.arrays import Floats, Ints
from corads_gym.compilation import kernel, summing_kernel
from corads_gym.model.factors import Factors, check_dense_size, gram

_ADS_AT_ONCE = 2000


class FactorPosterior:
    """One episode's covariance. It starts as the prior's."""

    def __init__(self, factors: Factors) -> None:
        self.factors = factors
        self.shrinkage = np.ones(len(factors.variances))
        self._touched = np.empty(0, np.int64)
        self._places = np.full(factors.rows.shape[1], -1)
        self._root = np.empty((0, 0))
        self._block: Floats | None = None

    @classmethod
    def given(cls, factors: Factors, precision: Floats) -> "FactorPosterior":
        """After measuring every ad at once, each with its `precision`, which may be 0."""
        posterior = cls(factors)
        posterior.shrinkage = 1 / (1 + precision * factors.variances)
        system = gram(factors.rows, precision * posterior.shrinkage).toarray()
        lower = linalg.cholesky(system + np.eye(len(system)), lower=True, check_finite=False)
        posterior._root = np.ascontiguousarray(linalg.lapack.dtrtri(lower, lower=True)[0].T)
        posterior._touched, posterior._places = np.arange(len(system)), np.arange(len(system))
        return posterior

    def condition(self, ad: int, noise: float) -> tuple[Floats, float]:
        """Take in that `ad` is measured with this noise. Returns Σ[:, ad] and Σ[ad, ad] before."""
        rows, shrinkage = self.factors.rows, self.shrinkage[ad]
        entries = slice(rows.indptr[ad], rows.indptr[ad + 1])
        self._touch(rows.indices[entries])
        reach = shrinkage * rows.data[entries] @ self._root[self._places[rows.indices[entries]]]
        links, shift = self._root @ reach, np.zeros(rows.shape[1])
        shift[self._touched] = links
        own = shrinkage * self.factors.variances[ad]
        column = self._spread(shift)
        column[ad] = variance = reach @ reach + own

        # Potter's update. To the factors, the ad's own part is more noise.
        total = variance + noise
        _subtract_outer(self._root, links / (total + math.sqrt(total * (own + noise))), reach)
        if self._block is not None:
            _subtract_outer(self._block, links / total, links)
        self.shrinkage[ad] *= noise / (own + noise)
        return column, variance

    def shared_product(self, values: Floats) -> Floats:
        """F C Fᵀ `values`."""
        rows = self.factors.rows
        return np.asarray(rows @ self._times_covariance(rows.T @ values))

    def shared_root(self, ads: Ints) -> Floats:
        """A root of F C Fᵀ among `ads`."""
        rows = self.factors.rows[ads]
        untouched = np.unique(rows.indices[self._places[rows.indices] < 0])
        return np.hstack([rows[:, self._touched] @ self._root, rows[:, untouched].toarray()])

    def shared_variance(self) -> Floats:
        """The diagonal of F C Fᵀ."""
        parts = np.array_split(
            np.arange(len(self.shrinkage)), len(self.shrinkage) // _ADS_AT_ONCE + 1
        )
        return np.concatenate([(self.shared_root(ads) ** 2).sum(axis=1) for ads in parts])

    def covariance(self, ads: Ints) -> Floats:
        """Σ among `ads`, which are distinct."""
        root = self.shrinkage[ads, None] * self.shared_root(ads)
        matrix: Floats = root @ root.T
        matrix[np.diag_indices(len(ads))] += self.shrinkage[ads] * self.factors.variances[ads]
        return matrix

    def shared_covariance(self, ad: int) -> Floats:
        """Σ[ad], but for the ad's own part."""
        loadings = self.factors.rows[[ad]].toarray()[0]
        return self._spread(self._times_covariance(self.shrinkage[ad] * loadings))

    def draw(self, rng: np.random.Generator) -> Floats:
        """A draw from N(0, Σ)."""
        shift = rng.standard_normal(len(self._places))
        shift[self._touched] = self._root @ shift[self._touched]
        own = rng.standard_normal(len(self.shrinkage))
        own *= np.sqrt(self.shrinkage * self.factors.variances)
        return own + self._spread(shift)

    def covariance_sums(self, weights: Floats) -> tuple[Floats, Floats]:
        """For each ad a, Σ_j w_j Σ_aj and Σ_j w_j Σ_aj² over the other ads j.

        With M = Fᵀ A W A F, the second is a quadratic form in C M C, of which only the entries for
        two factors of one ad are needed.
        """
        rows, kind = self.factors.kinds
        if self._block is None:
            self._block = self._root @ self._root.T
        shrunk = weights * self.shrinkage
        once, twice = (
            np.bincount(kind, w, rows.shape[0]) for w in (shrunk, shrunk * self.shrinkage)
        )
        middle = gram(rows, np.asarray(twice, np.float64))
        middle.sort_indices()
        half = np.asarray(middle[:, self._touched] @ self._block)
        inner = np.ascontiguousarray(half[self._touched].T)
        variance, squares = _quadratic_forms(
            _parts(rows), _parts(middle), self._places, self._block, half, inner
        )
        sums = rows @ self._times_covariance(rows.T @ once)
        itself = shrunk * variance[kind]
        first = self.shrinkage * (sums[kind] - itself)
        return first, self.shrinkage**2 * (squares[kind] - itself * self.shrinkage * variance[kind])

    def copy(self) -> "FactorPosterior":
        twin = copy.copy(self)
        for name in ("shrinkage", "_places", "_root", "_block"):
            setattr(twin, name, copy.copy(getattr(self, name)))
        return twin

    def _spread(self, shift: Floats) -> Floats:
        """How far each ad moves when the factors move by `shift`."""
        rows, kind = self.factors.kinds
        moves: Floats = (rows @ shift).take(kind, mode="clip")
        moves *= self.shrinkage
        return moves

    def _times_covariance(self, vector: Floats) -> Floats:
        product = vector.copy()
        product[self._touched] = self._root @ (vector[self._touched] @ self._root)
        return product

    def _touch(self, factors: NDArray[np.integer]) -> None:
        new = factors[self._places[factors] < 0]
        if len(new):
            self._places[new] = len(self._touched) + np.arange(len(new))
            self._touched = np.concatenate([self._touched, new])
            self._root = _widened(self._root, len(new))
            self._block = None if self._block is None else _widened(self._block, len(new))


class FactorPosteriors:
    """The covariances of B episodes, with the methods of `LowRankUpdates`."""

    is_full, draws_cheaply = False, True

    def __init__(self, factors: Factors, count: int) -> None:
        self.episodes = [FactorPosterior(factors) for _ in range(count)]
        self.variance = np.tile(factors.variance, (count, 1))

    def condition(
        self, mean: Floats, noise_variance: Floats, ads: Ints, payoffs: Floats, stretch: float
    ) -> None:
        for b in np.flatnonzero(ads >= 0):
            ad, noise = ads[b], noise_variance[b] * stretch**2
            column, own = self.episodes[b].condition(ad, noise)
            surprise = payoffs[b] * stretch - mean[b, ad]
            _update(mean[b], self.variance[b], column, surprise, 1 / (own + noise))
            self.variance[b, ad] = own * noise / (own + noise)

    def matrix(self) -> Floats:
        check_dense_size(self.variance.shape[1], len(self.episodes))
        ads = np.arange(self.variance.shape[1])
        return np.array([episode.covariance(ads) for episode in self.episodes])

    def draw(self, rng: np.random.Generator) -> Floats:
        return np.array([episode.draw(rng) for episode in self.episodes])

    def copy(self) -> "FactorPosteriors":
        twin = copy.copy(self)
        twin.episodes = [episode.copy() for episode in self.episodes]
        twin.variance = self.variance.copy()
        return twin


def _widened(matrix: Floats, extra: int) -> Floats:
    wider = np.eye(len(matrix) + extra)
    wider[: len(matrix), : len(matrix)] = matrix
    return wider


def _subtract_outer(matrix: Floats, left: Floats, right: Floats) -> None:
    if matrix.size:
        linalg.blas.dger(-1.0, right, left, a=matrix.T, overwrite_a=True)


_Sparse = tuple[Ints, Ints, Floats]


def _parts(matrix: csr_array) -> _Sparse:
    """Copies of one type, so that the kernel is compiled once."""
    return matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64), matrix.data.copy()


@kernel
def _update(mean: Floats, variance: Floats, column: Floats, surprise: float, gain: float) -> None:
    for i in range(len(mean)):
        mean[i] += column[i] * gain * surprise
        variance[i] = max(variance[i] - column[i] * gain * column[i], 0.0)


@summing_kernel
def _quadratic_forms(
    rows: _Sparse, middle: _Sparse, places: Ints, block: Floats, half: Floats, inner: Floats
) -> tuple[Floats, Floats]:
    """f C fᵀ and f C M C fᵀ for each row f. `half` is M C, and `inner` C M, on the block."""
    starts, factors, loadings = rows
    variance, squares = np.zeros(len(starts) - 1), np.zeros(len(starts) - 1)
    known = np.full(block.shape, np.nan)
    for row in range(len(variance)):
        for one in range(starts[row], starts[row + 1]):
            for other in range(one, starts[row + 1]):
                first, second = factors[one], factors[other]
                p, q = places[first], places[second]
                if p >= 0 and q >= 0:
                    if np.isnan(known[p, q]):
                        total = 0.0
                        for k in range(len(block)):
                            total += block[p, k] * inner[q, k]
                        known[p, q] = total
                    link, entry = block[p, q], known[p, q]
                elif p >= 0 or q >= 0:
                    link, entry = 0.0, half[second, p] if p >= 0 else half[first, q]
                else:
                    link, entry = 1.0 * (one == other), _entry(middle, first, second)
                weight = loadings[one] * loadings[other] * (1 if one == other else 2)
                variance[row] += weight * link
                squares[row] += weight * entry
    return variance, squares


@kernel
def _entry(matrix: _Sparse, row: int, column: int) -> float:
    starts, columns, values = matrix
    low, high = starts[row], starts[row + 1]
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if columns[middle] < column else (low, middle)
    return values[low] if low < starts[row + 1] and columns[low] == column else 0.0
