"""Logs with propensities, as `evaluate` reads them."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from corads_gym import InputError
from corads_gym.logs import UNLOGGED_AD
from corads_gym.reading.logs import read_log


def make_log(rows=60, seed=0):
    rng = np.random.default_rng(seed)
    return pd.DataFrame(
        {
            "timestamp": pd.Timestamp("2026-01-05") + pd.to_timedelta(np.arange(rows), "h"),
            "item_id": rng.choice([7, 12, 30], rows),
            "click": rng.random(rows) < 0.3,
            "propensity_score": rng.choice([0.125, 0.5, 1.0], rows),
            "device": rng.choice(["phone", "desktop"], rows),
            "x1": rng.normal(size=rows).round(4),
        }
    )


def read(source, **options):
    return read_log(source, **{"propensity_column": "propensity_score"} | options)


@settings(max_examples=20)
@given(st.permutations(range(6)), st.sampled_from(["csv", "european", "percent", "parquet"]))
def test_the_order_of_columns_and_the_format_change_nothing(tmp_path_factory, order, form):
    frame, path = make_log(), tmp_path_factory.mktemp("log") / "log"
    written = frame.iloc[:, order]
    if form == "parquet":
        written.to_parquet(path)
    elif form == "european":
        written.to_csv(path, index=False, sep=";", decimal=",", float_format="%.4f")
    else:
        spelt = (100 * frame["propensity_score"]).astype(str) + "%"
        written = written.assign(propensity_score=spelt) if form == "percent" else written
        written.to_csv(path, index=False)
    log = read(path, context="*").log
    assert [log.ads[ad] for ad in log.shown] == frame["item_id"].astype(str).tolist()
    assert log.payoffs.tolist() == frame["click"].tolist()
    assert log.propensities.tolist() == frame["propensity_score"].tolist()
    assert sorted(log.feature_names) == ["device=desktop", "device=phone", "x1"]
    assert log.features[:, log.feature_names.index("x1")].tolist() == frame["x1"].tolist()


@pytest.mark.parametrize("wrong", ["0", "-0.2", "1.5", "", "often", "inf"])
def test_a_propensity_outside_its_range_is_an_error_that_names_the_row(tmp_path, wrong):
    frame = make_log().astype({"propensity_score": str})
    frame.loc[11, "propensity_score"] = wrong
    frame.to_csv(tmp_path / "log.csv", index=False)
    with pytest.raises(InputError, match="In row 13, column 'propensity_score'"):
        read(tmp_path / "log.csv")


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({}, {"propensity_column": None}, "such as 'propensity_score'.*--randomised"),
        ({}, {"randomised": True}, "Keep one"),
        ({}, {"context": "click"}, "gives the payoff away"),
        ({"click": [0, 1] * 30}, {"context": ["click", "x1"]}, "is the payoff"),
        ({}, {"context": "item_id", "ad_column": "item_id"}, "is the ad that was shown"),
        ({}, {"context": "propensity_score"}, "not known before"),
        ({"x2": lambda log: log["click"] * 100}, {"context": "x*"}, "same values as 'click'"),
        ({"mine": "blue"}, {"policy_column": "mine"}, "by the same name"),
        ({"mine": ["7"] * 59 + [""]}, {"policy_column": "mine"}, "row 60.*names no ad"),
        ({"impressions": np.arange(60) + 50}, {}, "corads recommend"),
        (
            {"click": np.arange(60) % 9, "visitors": [900, 100] * 30},
            {},
            "'visitors' seems to count",
        ),
        ({"event": ["impression", "click"] * 30}, {}, "lists events"),
        ({}, {"per": "x1"}, "--per does not apply"),
        ({}, {"ads": ["7"]}, "leaves 1 ad"),
        ({}, {"exclude": ["8"]}, "Unknown ad '8'"),
        ({"click": 0}, {"payoff_column": "click"}, "same payoff"),
        ({"user": np.arange(60) % 5}, {"visitor_column": "user"}, "5 visitors"),
    ],
)
def test_bad_input_names_the_fix(changes, options, message):
    with pytest.raises(InputError, match=message):
        read(make_log().assign(**changes), **options)


def test_a_row_of_units_is_no_showing(tmp_path):
    header, *rows = make_log().to_csv(index=False).splitlines()
    (tmp_path / "log.csv").write_text("\n".join([header, "UTC,id,,share,,cm", *rows]))
    assert len(read(tmp_path / "log.csv", context="x1").log) == 60


def test_a_rule_names_ads_in_any_spelling():
    frame = make_log().assign(mine=["12.0", "7", "99"] * 20)
    assert read(frame, policy_column="mine").log.rules["mine"][:3].tolist() == [1, 0, UNLOGGED_AD]
    frame = frame.assign(item_id=["Red", "Blue", "red"] * 20, mine="BLUE")
    log = read(frame, policy_column="mine").log
    assert (log.ads, set(log.rules["mine"])) == (("Blue", "Red"), {0})
    log = read(frame.assign(item_id=[0, 1] * 30, mine=True), policy_column="mine").log
    assert set(log.rules["mine"]) == {1}


def test_a_blank_revenue_is_0_and_a_blank_rating_was_not_measured():
    amounts = np.tile([2.5, np.nan, 4], 20)
    frame = make_log().drop(columns="click")
    costly = read(frame.assign(revenue=amounts, cost=0.5), cost_column="cost")
    assert costly.log.payoffs[:3].tolist() == [2, -0.5, 3.5]
    rated = read(frame.assign(rating=amounts), payoff_column="rating")
    assert rated.log.payoffs[:3].tolist() == [2.5, 4, 2.5]
    assert "Left out 20 rows with no payoff" in rated.warnings[0]


def randomised(frame):
    frame = frame.drop(columns="propensity_score")
    return read_log(frame, randomised=True, context=["device", "x*"])


def test_a_randomised_log_has_its_own_shares_and_seldom_a_warning():
    frame = make_log(600)
    shares = frame["item_id"].map(frame["item_id"].value_counts(normalize=True))
    np.testing.assert_allclose(randomised(frame).log.propensities, shares)
    assert sum(bool(randomised(make_log(600, seed)).warnings) for seed in range(100)) <= 2


def test_visitors_who_keep_their_ad_do_not_pass_for_a_fault():
    frame = make_log(100).assign(user_id=np.arange(100) + 500)
    assert randomised(pd.concat([frame] * 30)).warnings == ()


@pytest.mark.parametrize(
    ("favoured", "message"),
    [
        (lambda log: log["device"] == "phone", "features predict the ad, above all 'device="),
        (lambda log: log["x1"].abs() > 1, "features predict the ad, above all 'x1'"),
        (lambda log: log.index > 2000, "The dates predict the ad"),
    ],
)
def test_a_log_that_was_not_randomised_gets_a_warning(favoured, message):
    frame = make_log(3000)
    moved = favoured(frame) & (np.random.default_rng(1).random(3000) < 0.3)
    [warning] = randomised(frame.assign(item_id=frame["item_id"].mask(moved, 7))).warnings
    assert message in warning


def test_columns_that_no_flag_names_are_tested_too():
    frame = make_log(3000).drop(columns=["propensity_score", "timestamp"])
    frame["ts"] = 1_770_000_000 + 60 * np.arange(3000)
    assert read_log(frame, randomised=True).warnings == ()
    moved = (frame["device"] == "phone") & (frame.index > 1500)
    found = read_log(frame.assign(item_id=frame["item_id"].mask(moved, 7)), randomised=True)
    assert [each.partition(",")[0] for each in found.warnings] == [
        "The dates predict the ad",
        "The ad depends on 'device'",
    ]


def test_features_that_predict_the_ad_only_together_get_a_warning():
    frame, rng = make_log(3000), np.random.default_rng(1)
    frame["x2"] = frame["x1"] + 0.03 * (frame["item_id"] == 7) + rng.normal(0, 0.03, 3000)
    [warning] = randomised(frame).warnings
    assert warning.startswith("Together, the features predict the ad")
