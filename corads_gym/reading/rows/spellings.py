"""Categories that are written in several ways."""

import numpy as np

from corads_gym.phrases import listed
from corads_gym.reading.sheet import Column
from corads_gym.reading.values.cells import folded, to_text


def with_one_spelling(column: Column, notes: list[str]) -> Column:
    """Texts that differ only in case, width or a full stop become the most common of them.

    Single letters stay apart, as they are codes.
    """
    texts = [to_text(cell) for cell in column.cells]
    keys = [folded(text) if text[1:] else text for text in texts]
    usual = [texts[code] for code in most_common_codes(column, keys)]
    if others := [text for text, kept in zip(texts, usual, strict=True) if text != kept]:
        notes.append(
            f"In {column.label}, read {listed(others)} as another spelling of the same name; "
            "--exact-names keeps spellings apart."
        )
    return Column.of(column.name, column.position, usual, column.codes)


def most_common_codes(column: Column, keys: list[str]) -> list[int]:
    """For each cell, the code of the one on most rows among those that share its key."""
    rows = np.bincount(column.codes, minlength=len(keys))
    most_common: dict[str, int] = {}
    for code in np.argsort(-rows, kind="stable").tolist():
        most_common.setdefault(keys[code], code)
    return [most_common[key] for key in keys]
