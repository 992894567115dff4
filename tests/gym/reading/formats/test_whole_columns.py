"""The work on whole columns equals the obvious work on each cell."""

import csv
import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from corads_gym import InputError
from corads_gym.reading.formats.text_cells import split_cells
from corads_gym.reading.values.number_text import parse_number, parse_plain_numbers


@settings(max_examples=500)
@given(st.text('ab,§¨ "\r\n', max_size=30), st.sampled_from(",§ "))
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
        found = list(split_cells(text.encode(), separator, len(text) + 1, len(text)).rows())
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
