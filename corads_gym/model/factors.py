"""A covariance given as Σ = F Fᵀ + diag(variances), which needs no N × N matrix."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array, diags_array, issparse

from corads_gym import checks
from corads_gym.arrays import Floats, Ints, frozen
from corads_gym.errors import InputError, TooManyAdsError
from corads_gym.phrases import listed

_ENTRY_KEYS = ("shape", "rows", "columns", "values")
_ROWS_AT_ONCE = 4000


@dataclass(frozen=True, eq=False)
class Factors:
    """An ad's true mean is its prior mean + F w + its own part, with w ~ N(0, I).

    Attributes:
        loadings: F, shape (N, K).
        variances: Of the own parts, shape (N,).
        family: Gives factors of the same kind for another number of ads, if there are such.
    """

    loadings: Floats | csr_array
    variances: Floats
    family: Callable[[int], "Factors"] | None = None

    @cached_property
    def rows(self) -> csr_array:
        """F as a sparse matrix, however it was given."""
        return self.loadings if isinstance(self.loadings, csr_array) else csr_array(self.loadings)

    @cached_property
    def kinds(self) -> tuple[csr_array, Ints]:
        """The distinct rows of F, and which each ad has. A catalogue has few for its ads."""
        marks = self.rows @ np.random.default_rng(0).standard_normal((self.rows.shape[1], 2))
        _, firsts, kind = np.unique(marks @ [1, 1j], return_index=True, return_inverse=True)
        order = np.argsort(firsts)
        return self.rows[firsts[order]], np.argsort(order)[kind]

    @cached_property
    def variance(self) -> Floats:
        """The diagonal of Σ."""
        return frozen(self.rows.multiply(self.rows).sum(axis=1) + self.variances)

    def covariance(self, ads: Ints | None = None) -> Floats:
        """Σ among `ads`, by default all."""
        if ads is None:
            check_dense_size(len(self.variances))
            ads = np.arange(len(self.variances))
        matrix = gram(csr_array(self.rows[ads].T), np.ones(self.rows.shape[1])).toarray()
        matrix[np.diag_indices(len(ads))] += self.variances[ads]
        return np.asarray((matrix + matrix.T) / 2)

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        """Draws from N(0, Σ), shape (count, N)."""
        num_ads, width = self.rows.shape
        shared = (self.rows @ rng.standard_normal((count, width)).T).T
        return np.asarray(np.sqrt(self.variances) * rng.standard_normal((count, num_ads)) + shared)

    def uncorrelated(self) -> "Factors":
        return Factors(csr_array((len(self.variances), 0)), self.variance)

    def settings(self) -> dict[str, Any]:
        """The keys of a scenario file."""
        if isinstance(self.loadings, np.ndarray) and self.loadings.size:
            return {"factors": self.loadings.tolist(), "variances": self.variances.tolist()}
        entries = self.rows.tocoo()
        parts = (list(entries.shape), *(a.tolist() for a in (*entries.coords, entries.data)))
        table = dict(zip(_ENTRY_KEYS, parts, strict=True))
        return {"factors": table, "variances": self.variances.tolist()}


def gram(rows: csr_array, weights: Floats) -> csr_array:
    """Fᵀ diag(weights) F. Sparse products are slow on the dense rows of an embedding."""
    scaled = csr_array(diags_array(np.sqrt(weights)) @ rows) if len(weights) else rows
    if rows.nnz <= 0.1 * rows.shape[0] * rows.shape[1] or rows.nnz <= 4 * rows.shape[0]:
        return csr_array(scaled.T @ scaled)
    starts = range(0, len(weights), _ROWS_AT_ONCE)
    parts = (scaled[start : start + _ROWS_AT_ONCE].toarray() for start in starts)
    return csr_array(np.asarray(sum(part.T @ part for part in parts)))


def check_dense_size(num_ads: int, count: int = 1) -> None:
    """Refuse to write out covariance matrices that would not fit."""
    if (numbers := count * num_ads**2) > checks.MAX_COVARIANCE_NUMBERS:
        raise TooManyAdsError(
            f"The covariance matrix of {num_ads:,} ads would take {8 * numbers / 1e9:,.0f} GB. "
            "Read the belief's mean and variance, or the prior's factors and variances, instead."
        )


def checked_factors(factors: Any, variances: Any) -> Factors:
    """With no `factors` the ads are independent, and with no `variances` they have no own part."""
    if isinstance(factors, Factors) and variances is None:
        return factors
    own = checks.finite_array(
        "variances", 0.0 if variances is None else variances, checks.MAX_PAYOFF**2
    )
    if factors is None and own.ndim != 1:
        raise InputError("With no factors, variances must be a list with one number for each ad.")
    loadings = _checked_loadings(csr_array((len(own), 0)) if factors is None else factors)
    num_ads = loadings.shape[0]
    if own.shape not in ((), (num_ads,)):
        raise InputError(
            f"variances has shape {own.shape}, but factors has a row for each of {num_ads:,} ads. "
            "Give one number, or one for each ad."
        )
    if own.min() < 0:
        raise InputError(
            f"variances holds {own.min():g}. Each is the variance of an ad's own part: give 0 or "
            "more."
        )
    return Factors(loadings, frozen(np.full(num_ads, own)))


def _checked_loadings(value: Any) -> Floats | csr_array:
    if isinstance(value, Mapping):
        value = _from_entries(value)
    loadings: Any = value if issparse(value) else checks.finite_array("factors", value)
    if loadings.ndim != 2 or not loadings.shape[0]:
        raise InputError(
            "factors must be a matrix with a row for each ad and a column for each factor, but "
            f"its shape is {loadings.shape}."
        )
    if max(loadings.shape) > checks.MAX_FACTOR_ADS:
        raise InputError(
            f"factors has shape {loadings.shape}, and the limit is {checks.MAX_FACTOR_ADS:,} ads, "
            "and as many factors. Use fewer."
        )
    if isinstance(loadings, np.ndarray):
        return frozen(loadings)
    if loadings.dtype.kind not in "biuf":
        raise InputError(f"factors must hold real numbers, got {loadings.dtype.name}.")
    rows: csr_array = csr_array(loadings, dtype=np.float64, copy=True)
    rows.sum_duplicates()
    rows.eliminate_zeros()
    checks.finite_array("factors' stored values", rows.data)
    for part in (rows.data, rows.indices, rows.indptr):
        frozen(part)
    return rows


def _from_entries(table: Mapping[str, Any]) -> csr_array:
    """A file's form of a sparse matrix."""
    if set(table) != set(_ENTRY_KEYS):
        raise InputError(
            f"Sparse factors take the keys {', '.join(_ENTRY_KEYS)}; got {listed(list(table))}."
        )
    shape, rows, columns, values = (
        checks.finite_array(f"factors' {key}", table[key]) for key in _ENTRY_KEYS
    )
    if shape.shape != (2,) or rows.ndim != 1 or not rows.shape == columns.shape == values.shape:
        raise InputError(
            "factors' shape must be [ads, factors], and its rows, columns and values lists of one "
            "length."
        )
    height, width = (
        checks.whole_number("factors' shape", size, 0, checks.MAX_FACTOR_ADS) for size in shape
    )
    for key, places, size in (("rows", rows, height), ("columns", columns, width)):
        if (wrong := (places < 0) | (places >= size) | (places % 1 != 0)).any():
            raise InputError(
                f"factors' {key} holds {places[wrong][0]:g}. Number them from 0 to {size - 1}."
            )
    return csr_array((values, (rows.astype(np.int64), columns.astype(np.int64))), (height, width))
