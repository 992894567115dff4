"""The next period's split."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from corads_agents import LiveAgent, recommend
from corads_agents.advice.shares import assigned_ad, whole_impressions
from corads_gym import InputError, PayoffTable, load_scenario

CLOSE = PayoffTable([[0.031, 0.03, 0.01]], ["a", "b", "c"], impressions=[[8000, 1000, 8000]])


def shares(**options):
    return [ad.share for _, ad in sorted(recommend(CLOSE, **options).ads.items())]


def test_the_split_explores_until_the_last_period_and_keeps_the_floor():
    assert shares(horizon=1) == [1, 0, 0]
    assert min(shares(horizon=20)[:2]) > 0.1 > shares(horizon=20)[2]
    assert shares(horizon=1, floor=0.05) == pytest.approx([0.9, 0.05, 0.05])


@pytest.mark.parametrize("options", [{"floor": 0.4}, {"floor": 0.3, "traffic": 5}])
def test_a_floor_that_cannot_be_met_is_an_error(options):
    with pytest.raises(InputError, match="cannot be met"):
        recommend(CLOSE, **options)


@given(
    st.lists(st.floats(0, 1), min_size=1, max_size=9), st.integers(100, 10**12), st.floats(0, 0.1)
)
def test_whole_impressions_add_up_and_keep_the_floor(weights, traffic, floor):
    parts = np.array(weights) + 1e-9
    parts = floor + (1 - floor * len(parts)) * parts / parts.sum()
    whole = whole_impressions(parts, traffic, floor)
    assert whole.sum() == traffic
    assert whole.min() >= floor * traffic * (1 - 1e-9)
    assert np.abs(whole - parts * traffic).max() <= len(parts) + 1e-9 * traffic


def test_the_cost_of_stopping_is_the_expected_shortfall():
    gap = np.sqrt(2 * 0.03 * 0.97 / 10**5)
    tied = recommend(PayoffTable([[0.03, 0.03]], impressions=[[10**5] * 2]))
    assert tied.stopping_cost == pytest.approx(gap / np.sqrt(2 * np.pi), rel=0.05)
    assert recommend(PayoffTable([[0.03, 0.01]], impressions=[[10**5] * 2])).stopping_cost == 0


def test_visitors_follow_the_shares_and_few_move_when_they_change():
    before, after = ({"a": 0.5, "b": 0.3 + e, "c": 0.2 - e, "d": 0} for e in (0, 0.02))
    first, second = (
        [assigned_ad(split, visitor) for visitor in range(5000)] for split in (before, after)
    )
    assert {ad: n / 5000 for ad, n in Counter(first).items()} == pytest.approx(
        {"a": 0.5, "b": 0.3, "c": 0.2}, abs=0.02
    )
    assert np.mean(np.array(first) != second) < 0.045
    assert "".join(first[:12]) == "aaccbacbcabb"


def test_a_live_agent_splits_as_recommend_does_whatever_its_seed():
    one, other = LiveAgent(history=CLOSE), LiveAgent(history=CLOSE)
    assert list(one.shares().values()) == shares()
    assert [one.assign(f"v{n}") for n in range(50)] == [other.assign(f"v{n}") for n in range(50)]
    one.observe({"a": 0.03, "b": 0.05}, impressions=20_000)
    assert one.shares()["b"] > 0.9
    one.retire_ad("b")
    assert one.assign(7) == "a"
    assert LiveAgent(ads=["x", "y"]).shares() == {"x": 0.5, "y": 0.5}


def test_the_commands_split_and_fit_traffic(corads, root, tmp_path):
    report = (root / "examples/simulated-clicks.csv", "--per=Impressions", "--traffic=1001")
    ads = corads("recommend", *report, "--floor=2%", "--json").json["ads"].values()
    assert (sum(ad["traffic"] for ad in ads), min(ad["share"] for ad in ads)) == (1001, 0.02)
    assert corads("fit", *report, "--out", tmp_path / "m.toml").code == 0
    fitted = load_scenario(tmp_path / "m.toml")
    assert (fitted.traffic, -5 < fitted.prior.mean.min() < fitted.prior.mean.max() < -3) == (
        1001,
        True,
    )
    assert "--per" in corads("fit", report[0], report[2], "--out", tmp_path / "n.toml").err
