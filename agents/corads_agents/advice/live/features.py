"""A live agent's visitors: from the features that a user hands over to a row of numbers."""

import math
import numbers
import re
import reprlib
from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from corads_agents.regression.state import copy_into
from corads_gym import checks
from corads_gym.arrays import Bools, Floats
from corads_gym.errors import InputError, warn
from corads_gym.phrases import listed

_MANY_NUMBERS, _MANY_CATEGORIES = 25, 200
_NUMBER = re.compile(r"[-+]?[\d.,]+")

Input = tuple[str, str | bool]
"""A feature's name, with a category, or `True` for its number, or `False` for its absence."""


class Visitor(NamedTuple):
    """A checked `context`.

    Attributes:
        values: By name, a number or a category. What is missing has no entry. A list that needs no
            coding stays an array, which spares a step in Python for each feature.
        length: That of the `context`, if it was a list.
    """

    values: dict[str, float | str] | Floats
    length: int | None

    def fingerprint(self) -> bytes:
        if isinstance(self.values, dict):
            return repr(sorted(self.values.items())).encode()
        return self.values.tobytes()


class FeatureCoding:
    """The inputs that the observed visitors have called for, coded as a back-test codes them.

    Attributes:
        places: Each input's place in the row.
        length: How many features a visitor has, if they come as a list.
        counts: By place, how many visitors had that number, and `sums` their total.
    """

    def __init__(self, inputs: Iterable[Input] = (), length: int | None = None) -> None:
        self.places = {each: place for place, each in enumerate(inputs)}
        self.length = length
        self.counts = np.zeros(len(self.places))
        self.sums = np.zeros(len(self.places))
        self._numbers = [name for name, kind in self.places if kind is True]
        self._categorical = {name for name, kind in self.places if isinstance(kind, str)}
        in_order = [(str(place), True) for place in range(len(self.places))]
        self._is_plain = length == len(self.places) and list(self.places) == in_order

    def checked(self, context: object) -> Visitor:
        if self._is_plain and (plain := _plain_numbers(context, len(self.places))) is not None:
            return Visitor(plain, self.length)
        given, length = _by_name(context)
        if self.places and (context is None or length != self.length):
            wanted = "a dict" if self.length is None else f"a list of {self.length}"
            got = "a dict" if length is None else f"a list of {length}"
            raise InputError(
                f"context must be {wanted}, as it was for the earlier visitors; got "
                f"{'none' if context is None else got}."
            )
        values: dict[str, float | str] = {}
        for name, value in given:
            if (checked := _checked_value(name, value)) is not None:
                self._check_kind(name, checked)
                values[name] = checked
        return Visitor(values, length)

    def widened(self, visitor: Visitor) -> "FeatureCoding":
        """A coding that has every input that `visitor` calls for: this one, as a rule."""
        if not isinstance(values := visitor.values, dict):
            return self
        needed = [_input_of(name, value) for name, value in values.items()]
        needed += [(name, False) for name in self._numbers if name not in values]
        if not (new := [each for each in needed if each not in self.places]):
            return self
        wider = FeatureCoding([*self.places, *new], visitor.length)
        copy_into(wider.counts, self.counts)
        copy_into(wider.sums, self.sums)
        return wider

    def row(self, visitor: Visitor, *, remember: bool) -> Floats:
        """A feature or a category that has not been observed yet counts for nothing.

        With `remember`, the visitor's numbers join the means that stand in for missing ones.
        """
        is_given: Bools | bool = True
        if isinstance(visitor.values, dict):
            row, is_given = self._coded(visitor.values)
        else:
            row = visitor.values
        if remember:
            self.counts += is_given
            self.sums += row * is_given
        return row

    def warn_if_unknown(self, visitor: Visitor) -> None:
        values = visitor.values
        if not (isinstance(values, dict) and values and self.places):
            return
        if not any(name in self._categorical or (name, True) in self.places for name in values):
            known = list(dict.fromkeys(name for name, _ in self.places))
            warn(f"No key of context is a feature that was observed. Those are {listed(known)}.")

    def warn_of_many_categories(self, since: int) -> None:
        """Warn as one of the inputs from the place `since` on makes a feature's categories many."""
        inputs = list(self.places)
        for name, newest in inputs[since:]:
            texts = [kind for known, kind in inputs if known == name and isinstance(kind, str)]
            if len(texts) == _MANY_NUMBERS and all(map(_NUMBER.fullmatch, texts)):
                warn(
                    f"The feature {name!r} comes as text, such as {newest!r}, so each value is a "
                    "category of its own. If it is an amount, give a new agent a number."
                )
            elif len(texts) == _MANY_CATEGORIES:
                warn(
                    f"The feature {name!r} has {len(texts)} categories, and an agent takes at most "
                    f"{checks.MAX_FEATURES:,} in all. Group its rare values, or leave it out."
                )

    def _coded(self, values: dict[str, float | str]) -> tuple[Floats, Bools]:
        row, is_given = np.zeros(len(self.places)), np.ones(len(self.places), np.bool_)
        for name, value in values.items():
            if (place := self.places.get(_input_of(name, value))) is not None:
                row[place] = 1.0 if isinstance(value, str) else value
        for name in self._numbers:
            if name not in values:
                place = self.places[name, True]
                row[place], is_given[place] = self.sums[place] / max(self.counts[place], 1), False
                if (name, False) in self.places:
                    row[self.places[name, False]] = 1.0
        return row, is_given

    def _check_kind(self, name: str, value: float | str) -> None:
        if isinstance(value, str) and (name, True) in self.places:
            raise InputError(
                f"The feature {name!r} holds numbers, and got {value!r}. Give a number, or None "
                "if it is missing."
            )
        if not isinstance(value, str) and name in self._categorical:
            raise InputError(
                f"The feature {name!r} holds categories, and got the number {value:g}. Give it "
                "as text."
            )


def _input_of(name: str, value: float | str) -> Input:
    return name, value if isinstance(value, str) else True


def _plain_numbers(context: object, length: int) -> Floats | None:
    """A new array of `context`, if it is a list of so many numbers, none of them missing."""
    is_list = isinstance(context, list | tuple) and set(map(type, context)) <= {float, int}
    if not (is_list or isinstance(context, np.ndarray)):
        return None
    array = np.asarray(context)
    if array.shape != (length,) or array.dtype.kind not in "biuf":
        return None
    floats = array.astype(np.float64)
    return floats if np.abs(floats).max(initial=0) <= checks.MAX_FEATURE_VALUE else None


def _by_name(context: Any) -> tuple[list[tuple[str, object]], int | None]:
    """A list's features are named by their places."""
    if context is None:
        return [], None
    if hasattr(context, "_asdict"):
        context = context._asdict()
        # The first field of a row from pandas' `itertuples` is no feature.
        context.pop("Index", None)
    elif hasattr(context, "columns") and len(context) == 1:
        context = context.iloc[0]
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
    if type(value) is float and abs(value) <= checks.MAX_FEATURE_VALUE:
        return value
    if isinstance(value, str):
        return str(value) or None
    # The last is pandas' mark of a missing value.
    if value is None or type(value).__name__ == "NAType":
        return None
    if isinstance(value, numbers.Real | np.bool_ | Decimal):
        if math.isnan(number := float(value)):
            return None
        limit = checks.MAX_FEATURE_VALUE
        return checks.real_number(f"The feature {name!r}", number, -limit, limit)
    raise InputError(
        f"The feature {name!r} must be a number, text, true or false, or None; got "
        f"{reprlib.repr(value)}."
    )
