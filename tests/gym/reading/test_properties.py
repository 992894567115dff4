"""What holds for every table, however it is written."""

import csv
import datetime
import io
import random

import numpy as np
import pytest
from babel.dates import format_date
from babel.numbers import format_currency
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from corads_gym.errors import InputError
from corads_gym.reading.values.date_text import parse_date
from corads_gym.reading.values.locales import WORLD

# The file is written anew for each example, so the examples may share a folder.
seeded = settings(
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=120,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
NAMES = ["NA", "Total Gym", "a, b", 'the "best"', "x;y", "é", "横幅", "12345678901234567890", "a|b"]
LOCALES = ["en_US", "en_IN", "de_DE", "de_CH", "fr_FR", "pt_BR", "pl_PL", "sv_SE", "tr_TR"]
CELLS = [
    *("date", "ad", "revenue", "impressions", "CTR", "hour", "year", "month", "step", "Total", "a"),
    *("2024-03-01", "2024-03-02", "1/2/24", "45376", "2024", "0", "1", "2.5", "9.618", "1,5", "3%"),
    *(
        "",
        "--",
        "<1",
        "1e999",
        '"',
        "# x",
        "Total: x",
        "0001-01-01T00:00+05:00",
        "\0",
        "²",
        "1e-320",
    ),
]


@seeded
@given(
    cents=st.lists(st.lists(st.integers(-(10**5), 10**9), min_size=3, max_size=3), min_size=1),
    names=st.lists(st.sampled_from(NAMES), min_size=3, max_size=3, unique=True),
    start=st.dates(datetime.date(2000, 1, 1), datetime.date(2040, 1, 1)),
    locale=st.sampled_from(LOCALES),
    separator=st.sampled_from(",;\t"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    is_long=st.booleans(),
    title=st.sampled_from([[], [["Report"], []], [["Account", "12345"], ["Zone", "UTC"]]]),
    seed=st.integers(0, 99),
)
def test_a_table_survives_any_way_of_writing_it(
    read, cents, names, start, locale, separator, encoding, is_long, title, seed
):
    days = [start + datetime.timedelta(day) for day in range(len(cents))]
    payoffs = np.array(cents) / 100
    rows = [
        [format_date(day, "long", locale), *(format_currency(x, "USD", locale=locale) for x in row)]
        for day, row in zip(days, payoffs, strict=True)
    ]
    header = ["Date", *names]
    if is_long:
        header = ["Date", "Ad", "Revenue"]
        rows = [[row[0], *pair] for row in rows for pair in zip(names, row[1:], strict=True)]
    random.Random(seed).shuffle(rows)
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows([*title, header, *rows])
    table = read(text.getvalue().encode(encoding)).table
    assert table.periods == tuple(map(str, days))
    np.testing.assert_array_equal(table.payoffs[:, list(map(table.ads.index, names))], payoffs)


@seeded
@given(
    st.lists(st.tuples(st.integers(1, 4), st.sampled_from("abc"), st.integers(0, 99)), min_size=1)
)
def test_no_payoff_is_lost_or_counted_twice(read, rows):
    text = "date,ad,revenue\n" + "".join(f"2024-03-0{day},{ad},{x}\n" for day, ad, x in rows)
    table = read(text).table
    assert np.nansum(table.payoffs) == sum(payoff for _, _, payoff in rows)
    assert table.available.sum() == len({(day, ad) for day, ad, _ in rows})


@settings(seeded, max_examples=400)
@given(
    header=st.sampled_from(["", "date,ad,revenue\n", "date,a,b\n", "year,month,hour\n"]),
    rows=st.lists(st.lists(st.sampled_from(CELLS), min_size=1, max_size=4), max_size=5),
    noise=st.sampled_from([b"", b"", b"", b"\xff", b"\xe9\xe9"]),
)
def test_any_file_gives_a_table_or_an_input_error(read, header, rows, noise):
    try:
        reading = read((header + "\n".join(map(",".join, rows))).encode() + noise)
    except InputError:
        return
    assert reading.describe()


@pytest.mark.parametrize("language", WORLD)
def test_written_dates_in_every_language(language):
    for month in range(1, 13):
        day = datetime.datetime(2024, month, 13 + month)
        for style in ("medium", "long", "full"):
            text = " ".join(format_date(day, style, language).replace("\u200f", "").split())
            assert parse_date(text, "dmy") == day, text
