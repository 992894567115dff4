"""Checking and factoring covariance matrices."""

import numpy as np

from corads_gym import checks
from corads_gym.arrays import Floats
from corads_gym.errors import InputError

# On the scale of correlations. It covers float32, and tables printed to four decimals.
_ROUNDING = 5e-5


def checked_covariance(value: object, name: str = "covariance") -> Floats:
    """`value` as a symmetric positive semi-definite matrix, with rounding error repaired."""
    if isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim):
        checks.check_size(len(value))
    matrix = checks.finite_array(name, value, limit=checks.MAX_PAYOFF**2)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or matrix.size == 0:
        raise InputError(
            f"{name} must be a square matrix with a row and a column for each ad, "
            f"but its shape is {matrix.shape}."
        )
    scale = _scale(matrix)
    skew = np.abs(matrix - matrix.T) / scale
    if skew.max() > _ROUNDING:
        i, j = np.unravel_index(np.argmax(skew), skew.shape)
        raise InputError(
            f"{name} is not symmetric: [{i}][{j}] is {matrix[i, j]:g} but [{j}][{i}] is "
            f"{matrix[j, i]:g}. Give both the same value."
        )
    matrix = (matrix + matrix.T) / 2
    if _cholesky(matrix) is not None:
        return matrix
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
    try:
        return np.linalg.cholesky(matrix).astype(np.float64, copy=False)
    except np.linalg.LinAlgError:
        return None
