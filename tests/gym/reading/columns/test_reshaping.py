"""Dates across the top, and measures down a column."""

import pandas as pd
import pytest

from corads_gym import InputError
from corads_gym.reading import read_frame, read_payoffs

PAYOFFS = {"Kettle": [5, 6, 4], "Toaster": [1, None, 2]}


def across(dates, corner="Ad", newest_first=False):
    step = -1 if newest_first else 1
    rows = [(corner, dates.split(",")), ("Kettle", "564"), ("Toaster", ["1", "", "2"])]
    return "".join(f"{name},{','.join(cells[::step])}\n" for name, cells in rows)


@pytest.mark.parametrize("newest_first", [False, True])
@pytest.mark.parametrize("corner", ["Ad", "", "Date"])
@pytest.mark.parametrize(
    "dates",
    [
        "2025-03-01,2025-03-02,2025-03-03",
        "20250301,20250302,20250303",
        "Jan 2025,Feb 2025,Mar 2025",
        "03/14,03/15,03/16",
        "30/12,31/12,01/01",
        "14.03,15.03,16.03",
        "Feb 28,Feb 29,Mar 1",
        "Nov,Dec,Jan",
        "3月14日,3月15日,3月16日",
        "Day 1,Day 2,Day 10",
    ],
)
def test_dates_across_the_top(read, by_ad, dates, corner, newest_first):
    assert by_ad(read(across(dates, corner, newest_first))) == PAYOFFS


def test_titles_totals_and_other_columns_are_left_out(read, by_ad):
    text = (
        "Revenue by day\nFrom,2025-03-14,2025-03-16\n\n"
        "Campaign,Ad,Budget,03/14,03/15,03/16,Total\n"
        "Home,Kettle,50,5,6,4,15\nHome,Toaster,50,1,-,2,3\n,Total,100,6,6,6,18\n"
    )
    reading = read(text)
    assert by_ad(reading) == PAYOFFS
    assert reading.table.periods == ("03/14", "03/15", "03/16")


def test_a_frame_with_a_column_for_each_date(by_ad):
    frame = pd.DataFrame(PAYOFFS, pd.date_range("2025-03-01", periods=3)).T
    assert by_ad(read_frame(frame)) == PAYOFFS


def test_dates_with_no_year_cannot_be_joined(write):
    files = [write(across("03/14,03/15,03/16"), name) for name in ("a.csv", "b.csv")]
    with pytest.raises(InputError, match="no year"):
        read_payoffs(files)


@pytest.mark.parametrize(
    "text",
    [
        "Ad,Metric,03/14,03/15\na,Impressions,10,20\na,Clicks,1,4\nb,Impressions,10,10\nb,Clicks,3,5\n",
        "Date,Ad,Metric,Value\n"
        + "".join(
            f"2025-03-0{day},{ad},Clicks,{clicks}\n2025-03-0{day},{ad},Impressions,{shown}\n"
            for day, ad, shown, clicks in [
                (1, "a", 10, 1),
                (2, "a", 20, 4),
                (1, "b", 10, 3),
                (2, "b", 10, 5),
            ]
        ),
    ],
)
def test_measures_down_a_column_are_not_summed(read, by_ad, text):
    assert by_ad(read(text)) == {"a": [1, 4], "b": [3, 5]}
    assert by_ad(read(text, per="Impressions")) == {"a": [0.1, 0.2], "b": [0.3, 0.5]}


@pytest.mark.parametrize("corner", ["Metric", ""])
def test_measures_down_a_column_are_no_ads(read, corner):
    with pytest.raises(InputError, match="--ad-column"):
        read(f"{corner},03/14,03/15\nImpressions,10,20\nClicks,1,4\nSpend,2,2\n")
