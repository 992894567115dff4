"""Advice on one test, from a file that holds the earlier ones too."""

import numpy as np
import pandas as pd
import pytest

from corads_agents import recommend
from corads_gym import InputError

OPTIONS = {"test_column": "test", "like": ["style"]}


@pytest.fixture(scope="module")
def tests():
    """In each, the question does half as well again as the others. The last has not begun."""
    rng, rows = np.random.default_rng(0), []
    for test, day in enumerate(pd.date_range("2025-01-01", periods=61)):
        level, shown = 0.02 * rng.lognormal(0, 0.5), 4000 * (test < 60)
        for ad, style in enumerate(rng.permutation(["question", "list", "plain"])):
            clicks = rng.binomial(shown, level * (1.5 if style == "question" else 1))
            rows.append((day, f"t{test}", f"{style} {test}-{ad}", style, shown, clicks))
    return pd.DataFrame(rows, columns=["date", "test", "ad", "style", "impressions", "clicks"])


def test_a_test_with_no_traffic_starts_from_what_the_earlier_ones_taught(tests):
    found = recommend(tests.sample(frac=1, random_state=0), **OPTIONS)
    assert len(found.ads) == 3
    assert found.ad.startswith("question 60")
    assert found.ads[found.ad].chance_best > 2 / 3
    assert 0.015 < found.ads[found.ad].estimate < 0.04


def test_its_own_clicks_overrule_them(tests):
    frame = tests.copy()
    frame.loc[180:, "impressions"] = 50_000
    frame.loc[180:, "clicks"] = np.where(frame["style"][180:] == "list", 1500, 1000)
    assert recommend(frame, **OPTIONS).ad.startswith("list 60")


def test_later_tests_teach_nothing(tests):
    changed = tests.assign(clicks=np.where(tests.index >= 153, 7, tests["clicks"]))
    one, other = (recommend(frame, test="t50", **OPTIONS) for frame in (tests, changed))
    assert one.ads == other.ads
    assert one.ads != recommend(tests[150:153], **OPTIONS).ads


def test_a_tie_for_the_latest_is_warned_of_and_a_wrong_name_explained(tests, corads, tmp_path):
    tests[:6].assign(date="2025-01-01").to_csv(path := tmp_path / "tests.csv", index=False)
    advice = corads("recommend", path, "--test-column", "test", "--json").json
    assert all(" 1-" in name for name in advice["ads"])
    assert "--test names" in advice["warnings"][0]
    with pytest.raises(InputError, match="Did you mean 't1'"):
        recommend(path, test_column="test", test="T1")


def test_amounts_are_advised_on_without_the_earlier_tests(tests):
    frame = tests[:180].assign(revenue=tests["clicks"] * 1.37)
    found = recommend(frame, payoff_column="revenue", **OPTIONS)
    assert found.ad.startswith("question 59")
    assert "earlier tests were not used" in found.warnings[0]
