"""The errors that a user's mistake raises, and the warning for input that is in doubt."""

import difflib
import inspect
import warnings
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager

_LIBRARIES = ("corads_", "gymnasium", "stable_baselines3")


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and the fix."""


class UnknownArgumentError(InputError, TypeError):
    """Libraries such as TorchRL try arguments, and go on after Python's own error for one."""


class TooManyAdsError(InputError):
    """Something needs the whole covariance matrix of a problem that is too large for one."""


class AmbiguousFileError(InputError):
    """A file that can be read in several ways.

    Attributes:
        question: What is unclear.
        readings: For each way, the reader's options that choose it.
    """

    def __init__(self, question: str, readings: Sequence[Mapping[str, str | bool]]) -> None:
        super().__init__(question, readings)
        self.question, self.readings = question, readings

    def __str__(self) -> str:
        calls = (", ".join(f"{k}={v!r}" for k, v in each.items()) for each in self.readings)
        return f"{self.question} In Python, give the reader one of: {'; '.join(calls)}."


class InputWarning(UserWarning):
    """Input that was used, or passed over, in a way that its user may not expect."""


def warn(message: str) -> None:
    """Give an `InputWarning`, from the line of the user's own code that led to it."""
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").startswith(_LIBRARIES):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, InputWarning, stacklevel=level)


def check_arguments(given: Iterable[str], known: Collection[str]) -> None:
    """Refuse a keyword argument that is not `known`."""
    for name in given:
        if name not in known:
            advice = unknown_name("argument", name, known)
            raise UnknownArgumentError(f"Got an unexpected keyword argument {name!r}. {advice}")


def check_names(kind: str, given: Iterable[str], known: Collection[str]) -> None:
    """Refuse the first of the `given` names that is not `known`."""
    for name in given:
        if name not in known:
            raise unknown_name(kind, name, known)


@contextmanager
def naming(place: object) -> Iterator[None]:
    """Start any `InputError` with the `place` that it is about, such as a file."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from error


_MOST_CHOICES = 100


def unknown_name(kind: str, name: object, known: Iterable[str], hint: str = "") -> InputError:
    """The error for a `name` that is not `known`, suggesting the nearest that is."""
    choices = list(known)
    nearest = difflib.get_close_matches(str(name).lower(), choices, n=1, cutoff=0.5)
    more = f" and {len(choices) - _MOST_CHOICES:,} more" if choices[_MOST_CHOICES:] else ""
    sentences = [
        f"Unknown {kind} {name!r}.",
        f"Did you mean {nearest[0]!r}?" if nearest else "",
        f"Choose from: {', '.join(choices[:_MOST_CHOICES])}{more}."
        if choices
        else "There are none: leave it out.",
        hint,
    ]
    return InputError(" ".join(filter(None, sentences)))
