"""Agents' options: how they are declared, checked, listed and written as text."""

from collections.abc import Callable
from dataclasses import Field, field, fields
from typing import Any, TypeVar

from corads_gym.errors import InputError

_Value = TypeVar("_Value")
_WORDS = {"true": True, "false": False, "none": None}


def option(default: _Value, check: Callable[..., Any], help: str, **limits: Any) -> _Value:
    """A dataclass field that users can set. `check(name, value, **limits)` vets each value."""
    return field(default=default, metadata={"check": check, "limits": limits, "help": help})


def options_of(holder: Any) -> dict[str, Field[Any]]:
    """The options of a dataclass, or of an instance of one."""
    return {each.name: each for each in fields(holder) if "check" in each.metadata}


def check_options(holder: Any) -> None:
    """Replace each option of a dataclass instance by its checked value."""
    for name, declared in options_of(holder).items():
        value = getattr(holder, name)
        if value is not None or declared.default is not None:
            checked = declared.metadata["check"](name, value, **declared.metadata["limits"])
            object.__setattr__(holder, name, checked)


def split_options(text: str) -> tuple[str, dict[str, Any]]:
    """`"vi-cor,depth=2"` as `("vi-cor", {"depth": 2})`."""
    name, *pairs = (part.strip() for part in text.split(","))
    options: dict[str, Any] = {}
    for pair in filter(None, pairs):
        key, equals, value = (part.strip() for part in pair.partition("="))
        if not (key and equals and value):
            raise InputError(
                f"Cannot read {pair!r} in {text!r}. Write options as key=value, as in "
                "'vi-cor,depth=2', and put spaces, not commas, between agents."
            )
        key = key.replace("-", "_")
        if key in options:
            raise InputError(f"{text!r} sets {key} twice. Keep one.")
        options[key] = parse_value(value)
    return name, options


def parse_value(text: str) -> Any:
    """`text` as a boolean, none or a number where it is one."""
    for number in (int, float):
        try:
            return number(text)
        except ValueError:
            continue
    return _WORDS.get(text.lower(), text)
