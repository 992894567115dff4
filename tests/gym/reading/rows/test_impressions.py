"""Undated totals, logs of single impressions, costs and attributes."""

import pytest

from corads_agents import recommend
from corads_gym import InputError
from corads_gym.reading.rows import pivot

TOTALS = "Ad,Size,Impressions,Clicks\na,big,1000,30\nb,big,2000,20\nc,small,0,0\n"
CLICKS = [("a", int(row < 24)) for row in range(100)] + [("b", int(row < 30)) for row in range(400)]


def sums(reading):
    return {ad: (f["payoff"], f["impressions"]) for ad, f in reading.to_dict()["by_ad"].items()}


@pytest.mark.parametrize("footer", ["", "Total,,3000,50\n", "--,Total: Account,9000,99\n"])
def test_undated_totals_need_no_flag(read, footer):
    reading = read(TOTALS + footer)
    assert sums(reading) == {"a": (30, 1000), "b": (20, 2000), "c": (0, 0)}
    assert "--like Size" in reading.describe()


def test_undated_rates_are_weighted_and_empty_measures_passed_over(read):
    assert sums(read("Ad,Impr.,CTR\na,1000,3%\nb,2000,1%\n")) == {"a": (30, 1000), "b": (20, 2000)}
    assert (
        read("Ad,Impr.,Clicks,Conversions\na,10,3,0.00\nb,20,1,0.00\n").sources[0].payoff_column
        == "Clicks"
    )


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("ad,clicks", "{ad},{click}"),
        ("user,ad,age,clicked", "u{n},{ad},{day},{flag}"),
        ("date,ad,click", "2025-03-0{day},{ad},{click}"),
        ("time,ad,click", "2025-03-0{day} 10:{minute:02}:{second:02},{ad},{click}"),
    ],
)
def test_a_log_of_single_impressions_needs_no_flag(read, header, row):
    rows = (
        row.format(
            n=n, ad=ad, click=click, flag=bool(click), day=1 + n % 5, minute=n // 60, second=n % 60
        )
        for n, (ad, click) in enumerate(CLICKS)
    )
    reading = read("\n".join([header, *rows]))
    assert sums(reading) == {"a": (24, 100), "b": (30, 400)}
    assert "--rows totals" in reading.describe()
    found = recommend(reading)
    assert (found.ads["a"].chance_best > 0.99, found.stopped, found.notes) == (True, (), ())


def test_a_long_log_is_summed_in_runs(read, monkeypatch):
    monkeypatch.setattr(pivot, "_MOST_LOG_CELLS", 100)
    reading = read("ad,click\n" + "".join(f"n{row % 20},{row % 3 // 2}\n" for row in range(600)))
    assert (len(reading.table), set(sums(reading).values())) == (100, {(10, 30)})


def test_rows_settles_it_either_way(read):
    wide = "a,b\n" + "1,0\n0,0\n" * 10
    assert sums(read(wide)) == {"a": (10, 20), "b": (0, 20)}
    assert len(read(wide).table) == 20
    assert read(wide, rows="totals").table.impressions is None
    assert read("date,ad,clicks\n2025-03-01,a,1\n2025-03-01,b,0\n").table.impressions is None
    assert sums(read("ad,revenue\na,2.5\na,0\nb,0\n", rows="impressions")) == {
        "a": (2.5, 2),
        "b": (0, 1),
    }


def test_odd_rows_are_noted_and_count_in_the_total(read):
    rows = "2025-03-01,a,100,2\n2025-03-02,a,0,4\n2025-03-03,a,3,40\n2025-03-01,b,100,9\n"
    reading = read("Date,Ad,Impressions,Clicks\n" + rows, per="Impressions")
    assert all(f"from row {row}" in reading.describe() for row in (3, 4))
    found = recommend(reading)
    assert (found.ad, found.ads["a"].payoff, found.ads["a"].impressions) == ("b", 46, 103)


def test_a_cost_makes_the_payoff_a_profit(read):
    text = "Ad,Impressions,Revenue,Spend\na,100,5,8\nb,100,4,1\n"
    assert sums(read(text, cost_column="spend")) == {"a": (-3, 100), "b": (3, 100)}


def test_attributes_are_text_numbers_or_vectors(read):
    text = (
        "Date,Ad,Campaign ID,Price,emb_0,emb_1,Revenue\n"
        "2025-03-02,a,17,$2.5,1,2,1\n2025-03-01,a,16,,1,2,1\n2025-03-01,b,,3,0,0.5,1\n"
    )
    reading = read(text, like=["campaign id", "Price", "emb_*"])
    assert reading.table.attributes == {
        "Campaign ID": ("17", None),
        "Price": (2.5, 3),
        "emb_*": ((1, 2), (0, 0.5)),
    }
    assert "'Campaign ID' varies within 1 ad" in reading.describe()


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (TOTALS.replace("2000", "-5"), {}, "row 3, column 'Impressions', '-5' is negative"),
        (TOTALS, {"like": ["Sise"]}, "Did you mean 'Size'"),
        (TOTALS, {"like": ["x*"]}, "fits no column"),
        (TOTALS, {"like": ["S*"]}, "only columns of numbers"),
        (TOTALS, {"rows": "impressions", "per": "Impressions"}, "Leave out --per"),
        ("Ad,Impressions,Clicks,Cost\na,9,1,2\n", {"cost_column": "Cost"}, "sums of money"),
        ("Ad,Size,Revenue\na,big,3\nb,big,2\n", {}, "no column of dates, and none of impressions"),
    ],
)
def test_mistakes_are_named(read, text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)
