"""Notes: sentences on what was decided on the way to an answer. Some of them are warnings."""

import re
from collections.abc import Iterable

_FIRST_CLAUSE = re.compile(r"""(?:(?<!\w)'.*?'(?!\w)|".*?"|\(.*?\)|.)*?(?=[.;] |\.?$)""")
IF_LESS_IS_BETTER = "If less is, pass --minimise."
"""How a warning ends that no longer holds once less is said to be better."""


class Caveat(str):
    """A note that is a reason to doubt the answer, and so is shown as a warning."""

    __slots__ = ()


def caveats(notes: Iterable[str]) -> tuple[str, ...]:
    """The warnings among `notes`, as plain text."""
    return tuple(dict.fromkeys(str(note) for note in notes if isinstance(note, Caveat)))


def prefixed(prefix: str, note: str) -> str:
    """`note` after `prefix`, and still a warning if it was one."""
    return type(note)(f"{prefix}: {note}")


def shortened(note: str) -> str:
    """The first clause of `note`, or all of it if it ends in something to do."""
    clause = _FIRST_CLAUSE.match(note)
    return note if clause is None or "pass --" in note else f"{clause[0]}."
