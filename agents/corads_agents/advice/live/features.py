"""A live agent's visitors: from the features that a user hands over to a row of numbers."""

import math
import numbers
import reprlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

import numpy as np

from corads_gym import checks
from corads_gym.arrays import Floats
from corads_gym.errors import InputError

Visitor = dict[str, float | str]
"""By name, a number or a category. What is missing has no entry."""
Input = tuple[str, str | bool]
"""A feature's name, with a category, or `True` for its number, or `False` for its absence."""


@dataclass(frozen=True)
class FeatureCoding:
    """The inputs that the observed visitors have called for, coded as a back-test codes them.

    Attributes:
        places: Each input's place in the row.
        means: For each feature that is a number, how many visitors had it, and their mean.
        length: How many features a visitor has, if they come as a list.
    """

    places: dict[Input, int] = field(default_factory=dict)
    means: dict[str, tuple[int, float]] = field(default_factory=dict)
    length: int | None = None

    def checked(self, context: object) -> tuple[Visitor, int | None]:
        """The visitor, and the length of `context` if it is a list."""
        given, length = _by_name(context)
        if self.places and (context is None or length != self.length):
            wanted = "a dict" if self.length is None else f"a list of {self.length}"
            got = "a dict" if length is None else f"a list of {length}"
            raise InputError(
                f"context must be {wanted}, as it was for the earlier visitors; got "
                f"{'none' if context is None else got}."
            )
        visitor: Visitor = {}
        for name, value in given:
            if (checked := _checked_value(name, value)) is not None:
                visitor[name] = checked
                self._check_kind(name, checked)
        return visitor, length

    def row(self, visitor: Visitor) -> Floats:
        """A feature or a category that has not been observed yet counts for nothing."""
        row, places = np.zeros(len(self.places)), self.places
        for name, value in visitor.items():
            is_category = isinstance(value, str)
            if (place := places.get((name, value if isinstance(value, str) else True))) is not None:
                row[place] = 1.0 if is_category else value
        for name in self.means.keys() - visitor.keys():
            row[places[name, True]] = self.means[name][1]
            if (name, False) in places:
                row[places[name, False]] = 1.0
        return row

    def extended(self, visitor: Visitor, length: int | None) -> "FeatureCoding":
        """This coding, once `visitor` has been observed."""
        needed: list[Input] = [(name, False) for name in self.means if name not in visitor]
        means = dict(self.means)
        for name, value in visitor.items():
            if isinstance(value, str):
                needed.append((name, value))
            else:
                needed.append((name, True))
                count, mean = means.get(name, (0, 0.0))
                means[name] = count + 1, mean + (value - mean) / (count + 1)
        places = self.places
        if new := [each for each in needed if each not in places]:
            places = places | {each: len(places) + place for place, each in enumerate(new)}
        return FeatureCoding(places, means, length)

    def _check_kind(self, name: str, value: float | str) -> None:
        if isinstance(value, str) and name in self.means:
            raise InputError(
                f"The feature {name!r} holds numbers, and got {value!r}. Give a number, or None "
                "if it is missing."
            )
        is_new_number = not isinstance(value, str) and name not in self.means
        if is_new_number and any(known == name for known, _ in self.places):
            raise InputError(
                f"The feature {name!r} holds categories, and got the number {value:g}. Give it "
                "as text."
            )


def _by_name(context: Any) -> tuple[list[tuple[str, object]], int | None]:
    """A list's features are named by their places."""
    if context is None:
        return [], None
    if isinstance(context, Mapping) or (hasattr(context, "items") and context.ndim == 1):
        return [(str(name), value) for name, value in context.items()], None
    if isinstance(context, np.ndarray) and context.ndim == 1:
        context = context.tolist()
    if isinstance(context, str | bytes | set) or not isinstance(context, Iterable):
        raise InputError(
            'context must be a dict, such as {"device": "phone", "age": 31}, or a list; got '
            f"{reprlib.repr(context)}."
        )
    given = [(str(place), value) for place, value in enumerate(context)]
    return given, len(given)


def _checked_value(name: str, value: object) -> float | str | None:
    if type(value) is float and abs(value) <= checks.MAX_FEATURE:
        return value
    if isinstance(value, str):
        return str(value) or None
    # The last is pandas' mark of a missing value.
    if value is None or type(value).__name__ == "NAType":
        return None
    if isinstance(value, numbers.Real | np.bool_ | Decimal):
        if math.isnan(number := float(value)):
            return None
        limit = checks.MAX_FEATURE
        return checks.real_number(f"The feature {name!r}", number, -limit, limit)
    raise InputError(
        f"The feature {name!r} must be a number, text, true or false, or None; got "
        f"{reprlib.repr(value)}."
    )
