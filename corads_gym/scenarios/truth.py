"""How the hidden side of a scenario differs from what it announces."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np

from corads_gym import checks
from corads_gym.arrays import Floats, frozen
from corads_gym.errors import InputError, check_names
from corads_gym.model.covariance import checked_covariance

NoiseFunction = Callable[[np.random.Generator, Floats], Any]

NOISES = ("gaussian", "student", "bernoulli")
ERRORS = ("none", "level", "spread", "correlation", "noise", "tails", "drift", "burst")
# Each of these says where the true means come from, so one replaces another.
_SOURCES = ({"mean", "covariance"}, {"means"}, {"uniform"})


@dataclass(frozen=True, eq=False)
class Truth:
    """The keys of the argument `truth`. `None` leaves a part as announced.

    Attributes:
        covariance: A matrix, or a number that multiplies the announced one.
        means: Rows of true means, of which each episode takes one.
        uniform: The range on which each true mean is uniform.
        drift: A matrix, or a number that multiplies the true covariance.
        noise_variance: One number, or one for each ad.
        errors: Each episode draws one of these ways to be wrong, and its size.
    """

    mean: Floats | None = None
    covariance: Floats | None = None
    means: Floats | None = None
    uniform: Floats | None = None
    drift: Floats | None = None
    noise_variance: Floats | None = None
    noise: str | NoiseFunction | None = None
    degrees: float | None = None
    errors: tuple[str, ...] | None = None

    @property
    def repeats_means(self) -> bool:
        """Whether several episodes can have the same true means, as plays of one record do."""
        has_no_spread = self.covariance is not None and not self.covariance.any()
        return self.means is not None or has_no_spread

    def given(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if value is not None}

    def settings(self) -> dict[str, Any]:
        """The table of a scenario file. A function can only be named."""
        return {
            key: f"<function {getattr(value, '__name__', 'of your own')}>"
            if callable(value)
            else np.asarray(value).tolist()
            for key, value in self.given().items()
        }

    def check_fit(self, num_ads: int, num_arms: int, has_traffic: bool) -> None:
        sizes = dict.fromkeys(("mean", "covariance", "means", "noise_variance"), num_ads)
        for key, size in (sizes | {"drift": num_arms}).items():
            if np.ndim(value := getattr(self, key)) and value.shape[-1] != size:
                raise InputError(
                    f"truth's {key} has shape {value.shape}, but there are {size} ads. Give a "
                    "column for each ad, or announce a prior of that size with covariance."
                )
        if num_ads > checks.MAX_ADS and (self.drift is not None or self.errors):
            reason = checks.needs_matrix("A truth with drift or errors", num_ads)
            raise InputError(f"{reason} Leave them out, or use fewer ads.")
        has_noise = self.given().keys() & {"noise", "noise_variance"}
        if has_traffic and (has_noise or {"noise", "tails"} & set(self.errors or ())):
            raise InputError("Clicks have no noise of their own to set. Leave it out of truth.")


KEYS = tuple(field.name for field in fields(Truth))


def changed_truth(old: Truth | None, changes: Any, ads: tuple[str, ...] | None) -> Truth | None:
    """`old` with the keys of `changes` replaced, or `None` if no key is left."""
    if not isinstance(changes, Mapping):
        raise InputError(f'truth must be a table such as {{"mean": 8}}, got {changes!r}.')
    check_names("truth key", changes, KEYS)
    new = {key: _checked(key, value, ads) for key, value in changes.items() if value is not None}
    sources = [keys for keys in _SOURCES if keys & new.keys()]
    if sources[1:]:
        raise InputError(
            f"truth's {' and '.join(min(keys & new.keys()) for keys in sources)} each say where "
            "the true means come from. Give only one."
        )
    dropped = {
        *changes,
        *(key for keys in _SOURCES if sources and [keys] != sources for key in keys),
    }
    if "degrees" in new:
        new.setdefault("noise", "student")
    elif new.get("noise", "student") != "student":
        dropped.add("degrees")
    parts = {key: value for key, value in (old or Truth()).given().items() if key not in dropped}
    parts |= new
    noise = parts.get("noise", "gaussian")
    if (noise == "student") != ("degrees" in parts):
        raise InputError('truth\'s noise "student" and degrees go together. Give both, or neither.')
    if "noise_variance" in parts and noise not in ("gaussian", "student"):
        raise InputError("truth's noise has its own variance. Leave out truth's noise_variance.")
    return Truth(**parts) if parts else None


def with_resolved_paths(truth: Any, folder: Path) -> Any:
    """The `truth` of a file in `folder`, from which the path of its `means` starts."""
    if isinstance(truth, Mapping) and isinstance(truth.get("means"), str):
        return {**truth, "means": folder / Path(truth["means"]).expanduser()}
    return truth


def _checked(key: str, value: Any, ads: tuple[str, ...] | None) -> Any:
    name = f"truth's {key}"
    if key == "noise":
        return value if callable(value) else checks.one_of(name, value, NOISES)
    if key == "degrees":
        if (degrees := checks.real_number(name, value)) <= 1:
            raise InputError(f"{name} must be above 1, or payoffs have no mean; got {value!r}.")
        return degrees
    if key == "errors":
        listed = value if isinstance(value, list | tuple) and value else [value]
        return tuple(checks.one_of("truth's error", each, ERRORS) for each in listed)
    if key == "means":
        return frozen(_rows(value, ads))
    if key in ("covariance", "drift"):
        is_matrix = isinstance(value, list | tuple) or np.ndim(value)
        return frozen(
            checked_covariance(value, name)
            if is_matrix
            else np.array(checks.real_number(name, value, 0, 1e6))
        )
    numbers = checks.finite_array(name, value)
    if key == "uniform" and (numbers.shape != (2,) or numbers[0] > numbers[1]):
        raise InputError(f"{name} must be [low, high], got {value!r}.")
    if numbers.ndim > 1:
        raise InputError(
            f"{name} must be one number, or one for each ad; got shape {numbers.shape}."
        )
    if key == "noise_variance" and (numbers < 0).any():
        raise InputError(f"{name} must not be negative, got {value!r}.")
    return frozen(numbers.copy())


def _rows(value: Any, ads: tuple[str, ...] | None) -> Floats:
    """A table whose columns bear the ads' names is put in their order."""
    names = [str(name) for name in getattr(value, "columns", ())]
    if isinstance(value, str | os.PathLike):
        from corads_gym.reading import read_payoffs

        table = read_payoffs(value, layout="wide").table
        value, names = table.payoffs, list(table.ads)
    rows = np.atleast_2d(checks.finite_array("truth's means", value))
    if rows.ndim > 2 or not rows.size:
        raise InputError(
            f"truth's means must be one row, or a table of rows; got shape {rows.shape}."
        )
    if ads is not None and sorted(names) == sorted(ads):
        return rows[:, [names.index(ad) for ad in ads]]
    return rows.copy()
