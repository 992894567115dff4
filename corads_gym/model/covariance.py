"""Checking and factoring covariance matrices."""

import numpy as np
from scipy.linalg import issymmetric, lapack

from corads_gym import checks
from corads_gym.arrays import Floats
from corads_gym.errors import InputError

# On the scale of correlations. It covers float32, and tables printed to four decimals.
_ROUNDING = 5e-5


def checked_covariance(value: object, name: str = "covariance") -> Floats:
    """`value` as a symmetric positive semi-definite matrix, with rounding error repaired."""
    return checked_with_root(value, name)[0]


def checked_with_root(value: object, name: str = "covariance") -> tuple[Floats, Floats | None]:
    """`checked_covariance`, and its `square_root` where the check has found that already."""
    if isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim):
        checks.check_size(len(value), fix="Use fewer ads, or give factors and variances instead.")
    matrix = checks.finite_array(name, value, limit=checks.MAX_PAYOFF**2)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or matrix.size == 0:
        raise InputError(
            f"{name} must be a square matrix with a row and a column for each ad, "
            f"but its shape is {matrix.shape}."
        )
    if not issymmetric(matrix):
        matrix = _symmetrised(matrix, name)
    if (lower := _cholesky(matrix)) is not None:
        return matrix, lower
    return _repaired(matrix, name), None


def _symmetrised(matrix: Floats, name: str) -> Floats:
    skew = np.abs(matrix - matrix.T) / _scale(matrix)
    if skew.max() > _ROUNDING:
        i, j = np.unravel_index(np.argmax(skew), skew.shape)
        raise InputError(
            f"{name} is not symmetric: [{i}][{j}] is {matrix[i, j]:g} but [{j}][{i}] is "
            f"{matrix[j, i]:g}. Give both the same value."
        )
    return (matrix + matrix.T) / 2


def _repaired(matrix: Floats, name: str) -> Floats:
    scale = _scale(matrix)
    eigenvalues, vectors = np.linalg.eigh(matrix / scale)
    if eigenvalues[0] < -2 * _ROUNDING * np.sqrt(len(matrix)):
        raise InputError(
            f"{name} is not positive semi-definite: its smallest eigenvalue is "
            f"{np.linalg.eigvalsh(matrix)[0]:.3g}. Check that no variance is negative and that "
            "the correlations lie in [-1, 1] and agree with each other, or add a small number "
            "to the diagonal."
        )
    # A matrix that is singular to machine precision stays as it is, so checking twice is safe.
    if eigenvalues[0] >= -1e-14 * len(matrix) and matrix.diagonal().min() >= 0:
        return matrix
    repaired: Floats = (vectors * eigenvalues.clip(0)) @ vectors.T * scale
    return (repaired + repaired.T) / 2


def square_root(covariance: Floats) -> Floats:
    """A matrix R with R Rᵀ = `covariance`, which may be singular."""
    if (lower := _cholesky(covariance)) is not None:
        return lower
    scale = _scale(covariance)
    return np.sqrt(scale.diagonal())[:, None] * symmetric_root(covariance / scale)


def symmetric_root(covariance: Floats) -> Floats:
    """The symmetric root of each matrix. It is unique, so a seed means the same on any machine."""
    eigenvalues, vectors = np.linalg.eigh(covariance)
    eigenvalues[eigenvalues < 1e-14 * eigenvalues[..., -1:]] = 0
    root: Floats = (vectors * np.sqrt(eigenvalues)[..., None, :]) @ vectors.mT
    return root


def _scale(matrix: Floats) -> Floats:
    """What divides `matrix` into correlations. An ad with no variance takes the largest scale."""
    variance = matrix.diagonal()
    spread = np.sqrt(np.where(variance > 0, variance, np.abs(matrix).max() or 1.0))
    return np.outer(spread, spread)


def _cholesky(matrix: Floats) -> Floats | None:
    """The matrix is symmetric, so LAPACK can take its transpose as it lies in memory."""
    upper, failed = lapack.dpotrf(matrix.T)
    return None if failed else np.asarray(upper.T)
