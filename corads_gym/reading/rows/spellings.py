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
    rows = np.bincount(column.codes, minlength=len(texts))
    usual: dict[str, str] = {}
    for code in np.argsort(-rows, kind="stable"):
        usual.setdefault(keys[code], texts[code])
    if others := [text for text, key in zip(texts, keys, strict=True) if text != usual[key]]:
        notes.append(
            f"In {column.label}, read {listed(others)} as another spelling of the same name; "
            "--exact-names keeps spellings apart."
        )
    return Column.of(column.name, column.position, [usual[key] for key in keys], column.codes)
