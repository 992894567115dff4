"""Checks on users' arguments, and the product's size limits."""

import math
import numbers
import reprlib
from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np

from corads_gym.arrays import Floats
from corads_gym.errors import InputError, unknown_name

MAX_ADS = 4096
"""The limit on the ads of a covariance matrix. A problem with more is "large", and has factors."""
MAX_FACTOR_ADS = 2_000_000
MAX_FACTOR_NUMBERS = 2**25
"""The limit on ads × environments in a large problem."""
MAX_FEATURE_VALUE = 1e30
"""The limit on a feature's size, so that it fits a float32 observation."""
MAX_FEATURES = 1000
MAX_FEATURE_WEIGHTS = 20_000
"""The limit on ads × features of recorded visitors. A belief about them has `MAX_ADS` weights."""
MAX_HORIZON = 1_000_000
MAX_TRAFFIC = 10**12
MAX_ENVS = 2**20
MAX_COVARIANCE_NUMBERS = 2**28
"""The limit on ads² × environments: 2 GiB of covariances."""
MAX_PAYOFF = 1e15
"""The limit on a payoff's size, so that its square fits a float32 observation."""


def whole_number(name: str, value: object, minimum: int = 1, maximum: int | None = None) -> int:
    """`value` as an int within the bounds. A float with no fraction, such as 2e6, counts."""
    number = _real(value)
    if number is None or not number.is_integer():
        raise InputError(f"{name} must be a whole number, got {reprlib.repr(value)}.")
    whole = int(value) if isinstance(value, numbers.Integral) else int(number)
    if whole < minimum:
        raise InputError(f"{name} must be at least {minimum:,}, got {whole:,}.")
    if maximum is not None and whole > maximum:
        raise InputError(f"{name} must be at most {maximum:,}, got {whole:,}.")
    return whole


def real_number(
    name: str, value: object, minimum: float = -math.inf, maximum: float = math.inf
) -> float:
    """`value` as a finite float within the bounds."""
    number = _real(value)
    if number is None:
        raise InputError(f"{name} must be a finite number, got {reprlib.repr(value)}.")
    if number < minimum:
        raise InputError(f"{name} must be at least {minimum:g}, got {number:g}.")
    if number > maximum:
        raise InputError(f"{name} must be at most {maximum:g}, got {number:g}.")
    return number


def positive_number(name: str, value: object) -> float:
    """`value` as a float above zero that a float32 observation can hold."""
    number = real_number(name, value)
    if number <= 0:
        raise InputError(f"{name} must be greater than 0, got {number:g}.")
    return real_number(name, number, MAX_PAYOFF**-2, MAX_PAYOFF**2)


def boolean(name: str, value: object) -> bool:
    """`value`, which must be true or false."""
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be true or false, got {reprlib.repr(value)}.")
    return bool(value)


def one_of(name: str, value: object, choices: Iterable[str]) -> str:
    """`value`, which must be among `choices`."""
    known = list(choices)
    if not isinstance(value, str) or value not in known:
        raise unknown_name(name, value, known)
    return value


def one_or_many(value: Any) -> list[Any]:
    """The items of `value`, or itself alone if it is text or has none."""
    return [value] if isinstance(value, str) or not isinstance(value, Iterable) else [*value]


def number_array(name: str, value: object) -> Floats:
    """A new float64 array of `value`, which may hold NaN."""
    try:
        array = np.asarray(value)
        if array.dtype.kind in "iufO":
            return np.array(array, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(
        f"{name} must hold only numbers, in rows of equal length; got {reprlib.repr(value)}."
    )


def finite_array(name: str, value: object, limit: float = MAX_PAYOFF) -> Floats:
    """A new float64 array of `value`, with every entry a number no larger than `limit`."""
    array = number_array(name, value)
    usable = np.abs(array) <= limit
    if not usable.all():
        index = [int(i) for i in np.unravel_index(np.argmin(usable), array.shape)]
        entry = array[tuple(index)]
        place = f"{name}{index or ''}"
        if np.isfinite(entry):
            raise InputError(f"{place} is {entry:g}; the limit is ±{limit:g}. Use a larger unit.")
        found = "NaN" if np.isnan(entry) else "infinite"
        raise InputError(f"{place} is {found}. Replace it with a finite number.")
    return array


def ad_names(names: object, num_ads: int) -> tuple[str, ...]:
    """One distinct name for each ad; `None` numbers them."""
    if names is None:
        return tuple(f"ad {ad}" for ad in range(num_ads))
    if isinstance(names, str) or not isinstance(names, Iterable):
        raise InputError(f"ads must be a list of names, got {reprlib.repr(names)}.")
    texts = tuple(map(str, names))
    if len(texts) != num_ads:
        raise InputError(f"ads has {len(texts)} names for {num_ads} ads. Give one name for each.")
    if len(set(texts)) < num_ads:
        repeated = Counter(texts).most_common(1)[0][0]
        raise InputError(f"ads holds {repeated!r} more than once. Give each ad its own name.")
    return texts


def check_size(num_ads: int, num_envs: int = 1, fix: str = "Use fewer ads.") -> None:
    """Refuse a problem past the limits, before anything is allocated for it."""
    if num_ads > MAX_ADS:
        raise InputError(
            f"{num_ads:,} ads are past the limit of {MAX_ADS:,} for a covariance matrix. {fix}"
        )
    if num_ads**2 * num_envs > MAX_COVARIANCE_NUMBERS:
        raise InputError(
            f"ads² × num_envs = {num_ads:,}² × {num_envs:,} is past the limit of "
            f"{MAX_COVARIANCE_NUMBERS:,}. With {num_ads:,} ads, set num_envs to at most "
            f"{MAX_COVARIANCE_NUMBERS // num_ads**2:,}."
        )


def check_features(num_ads: int, num_features: int) -> None:
    """Refuse more features than an agent with no prior can learn from."""
    if num_features > MAX_FEATURES or num_ads * num_features > MAX_FEATURE_WEIGHTS:
        raise InputError(
            f"{num_ads:,} ads × {num_features:,} features are past the limit of "
            f"{MAX_FEATURE_WEIGHTS:,}, with at most {MAX_FEATURES:,} features. Each category "
            "counts as a feature. Use fewer ads or features."
        )


def _real(value: object) -> float | None:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        return None
    try:
        return float(value) if math.isfinite(value) else None
    except OverflowError:
        return None


def needs_matrix(subject: str, num_ads: int) -> str:
    """Why `subject` cannot have so many ads."""
    return (
        f"{subject} needs the whole covariance matrix, so it takes at most {MAX_ADS:,} ads, and "
        f"there are {num_ads:,}."
    )
