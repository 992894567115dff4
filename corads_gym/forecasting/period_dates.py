"""The dates in the labels of periods, which are in ISO's form if they are dates at all."""

from datetime import datetime


def looks_dated(label: str) -> bool:
    """Whether it starts as a date does. That takes in a month, which names no moment."""
    return label[4:5] == "-"


def as_moment(label: str) -> datetime | None:
    """The local time that `label` gives, if it gives one."""
    try:
        return datetime.fromisoformat(label).replace(tzinfo=None) if looks_dated(label) else None
    except ValueError:
        return None
