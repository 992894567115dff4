"""Which rows and columns count, and how rows combine."""

import pytest

from corads_gym.errors import InputError

WIDE = "date,a,b\n2024-03-01,1,2\n2024-03-02,3,4\n"


@pytest.mark.parametrize(
    ("text", "mention"),
    [
        ("Weekly figures\n\n" + WIDE, "Weekly figures"),
        (WIDE + "Total,4,6\n", "row 4 'Total, 4, 6'"),
        (WIDE + ",4,6\n", "row 4 '4, 6'"),
        (WIDE + "# checked on the 3rd, twice, 2\n", "row 4"),
        (WIDE.replace("\n", "\n,$,$\n", 1), "row 2 '$, $'"),
        ("date,a,b\n2024-03-02,3,4\ndate,a,b\n2024-03-01,1,2\n", "row 3 'date, a, b'"),
        (",date,a,b\n0,2024-03-01,1,2\n1,2024-03-02,3,4\n", "counters"),
        ("date,a,b,Total\n2024-03-01,1,2,3\n2024-03-02,3,4,7\n", "totals: 'Total'"),
        ("date,a,note,b\n2024-03-01,1,wet,2\n2024-03-02,3,dry,4\n", "text: 'note'"),
    ],
)
def test_what_is_left_out_is_noted(read, by_ad, text, mention):
    reading = read(text)
    assert by_ad(reading) == {"a": [1, 3], "b": [2, 4]}
    assert any(mention in note for note in reading.notes)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (WIDE + "2024-03-03,5,oops\n", "row 4, column 'b', 'oops' is not a number"),
        (WIDE + "2024-03-03,5,#DIV/0!\n", "row 4, column 'b'"),
        (WIDE + "2024-03-03,5,1e99\n", "row 4, column 'b'.*limit"),
        (WIDE + "2024-02-30,5,6\n", "row 4, column 'date', '2024-02-30' is not a date"),
        (WIDE + ",5,6\n", "row 4, column 'date', an empty cell"),
        (WIDE + "2024-03-03,5\n", "Row 4 ends before column 'b'"),
        (WIDE + "2024-03-03,5,6,5\n", "row 4.*past the header"),
        (WIDE + "2024-03-03;5;6\n", "Row 4.*one separator"),
        (WIDE + '2024-03-03,"5,6\n2024-03-04,7,8\n', "Row 4.*never closed"),
        ("date,ad,payoff\n2024-03-01,a,1\n2024-13-45,Total Gym,2\n", "row 3, column 'date'"),
        ("date,a,a\n2024-03-01,1,2\n", "Two columns are named 'a'"),
        ("2024-03-01,1.5,2\n2024-03-02,3,4\n", "no header"),
        ("ad,2024-03-01,2024-03-02\na,1,2\nb,3,4\nc,5,x\n", "row 4, column '2024-03-02', 'x'"),
        ("date,a,b\n", "no rows"),
        ("", "empty"),
    ],
)
def test_damage_is_reported_with_its_place(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    "names",
    [
        ("NA", "Total Gym"),
        ("None", "null"),
        ("007", "7"),
        ("23851234567890123", "23851234567890124"),
        ("R1", "R2"),
        ("#1 banner", "Mar 2024"),
        ("Café", "广告"),
    ],
)
def test_odd_names_are_ads_in_both_layouts(read, by_ad, names):
    first, second = names
    long = f"ad,date,revenue\n {first} ,2024-03-01,1\n{second},2024-03-01,2\n"
    assert by_ad(read(long)) == {first: [1], second: [2]}
    assert by_ad(read(f"date,{first},{second}\n2024-03-01,1,2\n")) == {first: [1], second: [2]}


def test_repeated_rows_are_summed_and_their_subtotals_are_not(read, by_ad):
    reading = read(
        "date,ad,device,revenue\n2024-03-01,a,phone,1\n2024-03-01,a,tablet,2\n"
        "2024-03-01,a,Total,3\n2024-03-01,b,All,4\n2024-03-01,Total,,7\n"
    )
    assert by_ad(reading) == {"a": [3], "b": [4]}
    assert "rows 2 and 3 are the first, and differ in 'device'" in reading.describe()


def test_an_ad_named_total_is_kept_if_it_is_no_sum(read, by_ad):
    reading = read("date,ad,revenue\n2024-03-01,a,5\n2024-03-01,Total,2\n")
    assert by_ad(reading) == {"a": [5], "Total": [2]}


def test_a_rate_is_weighted_by_impressions_or_refused(read, by_ad):
    text = "date,ad,impressions,eCPM,CPC\n2024-03-01,a,100,1,1\n2024-03-01,a,300,2,1\n"
    assert by_ad(read(text, payoff_column="eCPM")) == {"a": [1.75]}
    with pytest.raises(InputError, match="rate, which cannot be summed"):
        read(text, payoff_column="CPC")
    with pytest.raises(InputError, match="rate, which cannot be summed"):
        read("date,a,b\n2024-03-01,1%,2%\n2024-03-01,1%,2%\n")
    with pytest.raises(InputError, match="already a rate"):
        read(text, payoff_column="eCPM", per="impressions")


def test_per_divides_the_sums(read, by_ad):
    reading = read(
        "date,ad,views,revenue\n2024-03-01,a,100,1\n2024-03-01,a,300,7\n2024-03-01,b,0,0\n",
        per="views",
    )
    assert by_ad(reading) == {"a": [0.02], "b": [None]}
    assert "had no traffic in 1 case" in reading.describe()


def test_an_empty_cell_is_zero_in_a_long_file_and_unavailable_in_a_wide_one(read, by_ad):
    long = "date,ad,revenue\n2024-03-01,a,--\n2024-03-01,b,2\n2024-03-02,b,3\n"
    wide = "date,a,b\n2024-03-01,0,2\n2024-03-02,,3\n"
    for text in (long, wide):
        assert by_ad(read(text)) == {"a": [0, None], "b": [2, 3]}
        assert "--missing zero" in read(text).describe()
        assert by_ad(read(text, missing="zero")) == {"a": [0, 0], "b": [2, 3]}
    assert "ran and earned nothing" in read(long).describe()


@pytest.mark.parametrize(
    "text",
    [
        "date,ad,payoff\n2024-03-01,0,1.5\n2024-03-02,1,2\n2024-03-03,0,1\n",
        "step,ad,payoff\n2,0,1\n0,0,1.5\n1,1,2\n",
        "ad,payoff\n0,1.5\n1,2\n0,1\n",
    ],
)
def test_a_history_of_only_the_ads_shown(read, by_ad, text):
    assert by_ad(read(text)) == {"0": [1.5, None, 1], "1": [None, 2, None]}


@pytest.mark.parametrize("text", ["a,b\n1,2\n0,0\n", ",a,b\n0,1,2\n1,0,0\n", "t,a,b\n1,1,2\n2,0,0"])
def test_a_table_without_dates_is_read_in_order(read, by_ad, text):
    reading = read(text)
    assert by_ad(reading) == {"a": [1, 0], "b": [2, 0]}
    assert "no dates" in reading.describe()


def test_ads_and_top_choose_the_candidates(read):
    text = "date,a,b,c\n2024-03-01,3,1,2\n"
    assert read(text, top=2).table.ads == ("a", "c")
    assert read(text, ads=["c", "b"]).table.ads == ("c", "b")
    assert read(text, ads=["c", "b"], top=1).table.ads == ("c",)


def test_zeros_and_mixed_currencies_are_pointed_out(read):
    assert "nothing to compare" in read("date,a,b\n2024-03-01,0,0\n").describe()
    assert "different currencies" in read("date,a,b\n2024-03-01,$1,€2\n").describe()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"date_column": "dat"}, "--date-column 'dat'. Did you mean 'date'"),
        ({"ad_column": "a", "payoff_column": "a"}, "same column"),
        ({"ads": ["z"]}, "--ads names 'z'"),
        ({"ads": []}, "--ads"),
        ({"top": 0}, "--top"),
        ({"missing": "skip"}, "--missing"),
        ({"decimal": ";"}, "--decimal"),
        ({"separator": "::"}, "--separator"),
        ({"encoding": "rot13"}, "--encoding"),
        ({"per": 1.5}, "--per"),
        ({"payof_column": "a"}, "payoff_column"),
    ],
)
def test_a_bad_option_is_named(read, options, message):
    with pytest.raises(InputError, match=message):
        read(WIDE, **options)
