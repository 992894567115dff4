"""Counts and lists, as messages and notes word them."""

import re
from collections.abc import Sequence


def counted(count: int, noun: str) -> str:
    """'1 row' or '1,200 rows'."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def quoted(text: object, width: int = 80) -> str:
    """`text` in quotes, cut short if it is long."""
    whole = str(text)
    return repr(whole if len(whole) <= width else whole[: width - 3] + "...")


def listed(names: Sequence[object], most: int = 8) -> str:
    """The first `most` of `names` in quotes, and how many more there are."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(quoted, names[:most])) + more


def plain(text: str) -> str:
    """`text` with blanks for control characters, which a terminal would act on."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text)
