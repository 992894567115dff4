"""Numbers and dates as they are written."""

import pytest

from corads_gym.errors import InputError


def column(cells):
    return "step\ta\n" + "".join(f"{step}\t{cell}\n" for step, cell in enumerate(cells))


def dated(cells):
    return "date\ta\tb\n" + "".join(f"{cell}\t1\t2\n" for cell in cells)


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("$1,234.50", 1234.5),
        ("1.234,50 €", 1234.5),
        ("1\u202f234,5 zł", 1234.5),
        ("CHF 1'234.50", 1234.5),
        ("₹12,34,567.5", 1234567.5),
        ("R$ 0,125", 0.125),
        ("Rs.961.62", 961.62),
        ("12 USD", 12),
        ("1.234.567", 1234567),
        (".22", 0.22),
        ("(3.50)", -3.5),
        ("-$3.50", -3.5),
        ("−3,5", -3.5),
        ("4.25%", 0.0425),
        ("1.5e3", 1500),
        ("3.000E+03", 3000),
        ("3,000E+03", 3000),
        ("\uff11\uff12", 12),
        ("<1", 0),
    ],
)
def test_numbers(read, by_ad, cell, value):
    assert by_ad(read(column([cell, 1]))) == {"a": [value, 1]}


@pytest.mark.parametrize("cell", ["1.2K", "1.2 M€", ">$5", "top 5", "1,23,4", "1-2", "inf", "1_0"])
def test_near_numbers_are_refused(read, cell):
    with pytest.raises(InputError, match="row 2, column 'a'"):
        read(column([cell, 1]))


def test_an_ambiguous_number_stops_unless_the_file_or_a_flag_settles_it(read, by_ad):
    with pytest.raises(InputError, match=r"row 2.*9\.618.*9618.*--decimal"):
        read(column(["9.618", 3]))
    assert by_ad(read(column(["9.618", 3]), decimal=","))["a"] == [9618, 3]
    assert by_ad(read(column(["9.618", "0.125"])))["a"] == [9.618, 0.125]
    report = "date;ad;revenue;{}\n2024-03-01;a;9.618;{}\n"
    assert by_ad(read(report.format("CTR", "2,5%")))["a"] == [9618]
    assert by_ad(read(report.format("impressions", "1,415")))["a"] == [9.618]


def test_a_count_with_an_exponent_has_no_grouped_digits(read, by_ad):
    report = "date,ad,impressions,clicks\n2024-03-01,a,3.000E+03,75\n"
    assert by_ad(read(report, per="impressions"))["a"] == [0.025]


def test_mixed_decimal_marks_are_refused(read):
    with pytest.raises(InputError, match=r"row 4.*'3,5'.*--decimal"):
        read(column(["1.5", "2.5", "3,5"]))


@pytest.mark.parametrize(
    "cell",
    [
        *("2024-03-25", "2024/3/25", "25/03/2024", "3/25/24", "25.03.2024", "20240325", "45376"),
        *("25-Mar-24", "Monday, March 25th, 2024", "seg., 25 de mar. de 2024", "25 marca 2024"),
        *("2024년 3월 25일", "2024. 3. 25.", "25 thg 3, 2024", "2024-03-25T00:00:00+01:00"),
        *("2024-03-25 - 2024-03-31", "Mar 25 – 31, 2024", "2024-W13", "1711324800"),
        *("3/25/2024 12:00:00 AM", "2024-03-25 00:00:00 UTC"),
    ],
)
def test_dates(read, cell):
    assert read(dated([cell])).table.periods == ("2024-03-25",)


def test_an_ambiguous_date_stops_unless_the_file_or_a_flag_settles_it(read):
    with pytest.raises(InputError, match="dmy for 2024-02-01 or --date-order mdy for 2024-01-02"):
        read(dated(["01/02/2024"]))
    with pytest.raises(InputError, match="--date-order ymd"):
        read(dated(["24-03-01", "24-03-02"]))
    assert read(dated(["01/02/2024"]), date_order="mdy").table.periods == ("2024-01-02",)
    assert read(dated(["01/02/2024", "13/02/2024"])).table.periods[0] == "2024-02-01"
    with pytest.raises(InputError, match=r"row 3.*one way"):
        read(dated(["13/02/2024", "02/14/2024"]))


@pytest.mark.parametrize(
    ("cells", "frequency", "gap"),
    [
        (["2024-03-01", "2024-03-02", "2024-03-05"], "daily", "2 days"),
        (["2024-03-04", "2024-03-11", "2024-03-25"], "weekly", "1 week"),
        (["Jan 2024", "Feb 2024", "Apr 2024"], "monthly", "1 month"),
        (["2024-03-01|22", "2024-03-01|23", "2024-03-02|1"], "hourly", "1 hour"),
    ],
)
def test_frequency_and_gaps(read, cells, frequency, gap):
    reading = read(dated(cells))
    assert reading.frequency == frequency
    assert f"skip {gap}," in reading.describe()


def test_the_hour_that_comes_twice_stays_two_periods(read):
    table = read(dated(["2024-10-27T02:00+02:00", "2024-10-27T02:00+01:00"])).table
    assert table.periods == ("2024-10-27T00:00", "2024-10-27T01:00")


def test_dates_spread_over_columns(read):
    hours = read("Date,Hour,a,b\n2024-03-01,0,1,2\n2024-03-01,13,1,2\n").table
    assert (hours.ads, hours.periods) == (("a", "b"), ("2024-03-01T00:00", "2024-03-01T13:00"))
    parts = read("year,month,day,a,b\n2024,2,29,1,2\n2024,3,1,1,2\n").table
    assert (parts.ads, parts.periods) == (("a", "b"), ("2024-02-29", "2024-03-01"))
