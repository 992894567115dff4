"""Small files are split by the kernels as plain Python, which must match their machine code."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from corads_gym import InputError, compilation
from corads_gym.reading.formats.text_cells import split_cells
from corads_gym.reading.values.number_text import parse_plain_numbers

PIECES = st.sampled_from([*'",,;\n\r .-0é', "12", "9.618", "a long cell of text", '""', "\r\n"])


def read(raw):
    try:
        cells = split_cells(raw, ",")
    except InputError as error:
        return str(error)
    texts, codes = cells.column(0)
    numbers = np.nan_to_num(parse_plain_numbers(texts), nan=-1).tolist()
    return list(cells.rows()), list(texts), codes.tolist(), numbers


@given(st.lists(PIECES, min_size=1, max_size=40))
def test_both_ways_give_the_same_cells(pieces):
    found = []
    for limit in (float("inf"), -1):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(compilation, "_MOST_INTERPRETED", limit)
            found.append(read("".join(pieces).encode()))
    assert found[0] == found[1]
