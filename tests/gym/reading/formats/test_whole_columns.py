"""The work on whole columns equals the obvious work on each cell."""

import csv
import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from corads_gym import InputError
from corads_gym.reading.formats import distinct_texts
from corads_gym.reading.formats.text_cells import split_cells
from corads_gym.reading.values.number_text import parse_number, parse_plain_numbers


@settings(max_examples=500)
@given(
    st.lists(st.sampled_from([*'ab,§¨ "\r\n\t', "abcdefg"]), max_size=30).map("".join),
    st.sampled_from(",§ "),
)
def test_cells_are_those_of_pythons_csv(text, separator):
    def python(strict=False):
        reader = csv.reader(
            io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True, strict=strict
        )
        rows, start = [], 1
        for cells in reader:
            rows += [(start, cells)] * any(cells)
            start = reader.line_num + 1
        return rows

    try:
        found = list(split_cells(text.encode(), separator).rows())
    except InputError:
        with pytest.raises(csv.Error):
            python(strict=True)
    else:
        assert found == python()


@settings(max_examples=300)
@given(st.lists(st.from_regex(r"-?[019]{0,4}[.,]?[05]{0,4}x?", fullmatch=True), min_size=1))
def test_plain_numbers_are_read_as_one_by_one(cells):
    point, comma = parse_plain_numbers(cells)
    for index in np.flatnonzero(~np.isnan(point)):
        np.testing.assert_array_equal([point[index], comma[index]], parse_number(cells[index])[:2])


@settings(max_examples=300)
@given(st.lists(st.tuples(st.integers(0, 20), st.text("a\x00é", max_size=3)), min_size=1))
def test_a_column_gives_each_distinct_text_one_code(parts):
    """The texts differ in their last bytes only, at and around the ends of eight-byte words."""
    texts = ["a" * length + tail for length, tail in parts]
    cells = split_cells("".join(f"x,{text}\n" for text in texts).encode(), ",")
    distinct, codes = cells.column(1)
    assert list(distinct) == list(dict.fromkeys(texts))
    assert [distinct[code] for code in codes.tolist()] == texts


def test_texts_with_one_hash_stay_apart(monkeypatch):
    monkeypatch.setattr(distinct_texts, "_hash", lambda *arrays: arrays[-1].fill(7))
    texts = ["", "a", "b", "aaaaaaaa", "aaaaaaaab", "aaaaaaaac", "b", "aaaaaaaab", ""]
    distinct, codes = split_cells("".join(f"x,{text}\n" for text in texts).encode(), ",").column(1)
    assert list(distinct) == texts[:6]
    assert codes.tolist() == [0, 1, 2, 3, 4, 5, 2, 4, 0]
