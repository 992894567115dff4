"""The many forms in which a test's results are written down."""

import json

import numpy as np
import pandas as pd
import pytest

from corads_gym.errors import InputError
from corads_gym.reading import read_frame

EXPECTED = {"old": (40, 1000), "new": (18, 300)}


def counts(reading):
    table = reading.table
    return dict(
        zip(table.ads, zip(table.totals, table.traffic.sum(axis=0), strict=True), strict=True)
    )


def visitors():
    variants = np.repeat(["old", "old", "new", "new"], [40, 960, 18, 282])
    converted = np.repeat([1, 0, 1, 0], [40, 960, 18, 282])
    log = pd.DataFrame({"variant": variants, "converted": converted}).sample(frac=1, random_state=0)
    return log.reset_index(drop=True).assign(user_id=np.arange(1300) + 5000)


@pytest.mark.parametrize(
    "text",
    [
        "Metric,old,new,Lift\nVisitors,1000,300,\nConversions,40,18,\nConversion rate,4%,6%,50%",
        "group,converted,count\nold,0,960\nold,1,40\nnew,0,282\nnew,1,18",
        "group,users,purchased\nold,960,no\nnew,18,yes\nold,40,yes\nnew,282,no",
        "old visitors,old orders,new visitors,new orders\n1000,40,300,18",
        "Variant,Users,Orders\n,1300,58,Grand total\nold,1000,40\nnew,300,18",
    ],
)
def test_totals_in_any_form(read, text):
    reading = read(text)
    assert (counts(reading), reading.warnings) == (EXPECTED, ())


def test_a_pair_of_columns_for_each_ad(read):
    header = "date,visitors_old,conversions_old,visitors_new,conversions_new\n"
    text = header + "2025-03-03,600,25,170,8\n2025-03-04,400,15,130,10"
    assert counts(read(text, per="visitors")) == EXPECTED
    assert "--per 'visitors'" in read(text).warnings[0]


def test_traffic_of_an_unknown_name_is_offered(read):
    with pytest.raises(InputError, match="per='units'"):
        read("group,units,purchases\ncontrol,1000,40\ntest,300,18")
    rows = [f"2025-03-0{day},{row}" for day in (3, 4) for row in ("control,900,40", "test,300,18")]
    assert "--per 'units'" in read("\n".join(["date,group,units,purchases", *rows])).warnings[0]


@pytest.mark.parametrize("name", ["pre_revenue", "revenue_before_test", "past purchases"])
def test_what_came_before_the_test_is_no_payoff(name):
    earlier = np.random.default_rng(0).poisson(3, 1300)
    assert counts(read_frame(visitors().assign(**{name: earlier}))) == EXPECTED


@pytest.mark.parametrize("name", ["Revenue before tax", "Pre-tax revenue"])
def test_revenue_before_tax_is_a_payoff(name):
    log = visitors()
    log[name] = log["converted"] * 9.5
    assert read_frame(log).sources[0].payoff_column == name


@pytest.mark.parametrize("as_unix_time", [False, True])
def test_a_time_of_conversion_counts_as_one(read, as_unix_time):
    log = visitors()
    seconds = 1_741_000_000 + 977 * log.index.to_series()
    times = seconds if as_unix_time else pd.to_datetime(seconds, unit="s").astype(str)
    log["converted_at"] = times.where(log.pop("converted") == 1, 0 if as_unix_time else "")
    assert counts(read(log.to_csv(index=False))) == EXPECTED


def test_a_failure_is_not_the_event_that_pays():
    log = visitors()
    ends = np.where(log.pop("converted"), "checkout_complete", "purchase_failed")
    events = pd.concat([log.assign(event="page_view"), log.assign(event=ends)])
    assert counts(read_frame(events)) == EXPECTED


def test_a_stray_spelling_in_a_log_is_the_same_ad():
    log = visitors().assign(date="2025-03-03")
    log.loc[log.index[log["variant"] == "old"][:3], "variant"] = ["Old", "OLD", "old."]
    assert counts(read_frame(log)) == EXPECTED
    assert len(read_frame(log.replace({"variant": {"new": "OLD"}})).table.ads) > 1


def test_outcomes_that_are_not_yet_known_are_no_zeros():
    days = np.repeat(pd.date_range("2025-03-03", periods=10), 2)
    report = pd.DataFrame({"date": days, "ad": ["old", "new"] * 10, "clicks": 100})
    reading = read_frame(report.assign(orders=[20, 9] * 7 + [None] * 6), per="clicks")
    assert counts(reading) == {"old": (140, 700), "new": (63, 700)}
    assert "not yet known" in reading.warnings[0]


def test_an_ad_with_more_shops_does_not_win_in_silence():
    shops = np.repeat(np.arange(1, 31), 4)
    sales = np.where(shops <= 10, 60, 50) + np.random.default_rng(0).normal(0, 2, 120).round(2)
    report = pd.DataFrame({"week": np.tile([1, 2, 3, 4], 30), "LocationID": shops, "sales": sales})
    report["town"] = [f"town {shop % 20}" for shop in shops]
    report["promotion"] = np.where(shops <= 10, "few", "many")
    assert "--visitor-column LocationID" in read_frame(report, ad_column="promotion").warnings[0]
    by_shop = counts(read_frame(report, ad_column="promotion", visitor_column="LocationID"))
    assert (by_shop["few"][1], by_shop["many"][1]) == (10, 20)


def test_a_refusal_names_the_nested_field_that_was_left_out(read):
    lines = [{"event": event, "properties": {"variant": "a"}} for event in ["view", "click"] * 9]
    with pytest.raises(InputError, match="nested field: 'properties'"):
        read("\n".join(map(json.dumps, lines)))
