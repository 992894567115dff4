"""Live agents with impressions and attributes."""

import json

import numpy as np
import pytest

from corads_agents import LiveAgent
from corads_gym import InputError, InputWarning, PayoffTable

SIZES = {"size": ["big", "big", "big", "small", "small", "small"]}
RATES = [0.040, 0.042, 0.038, 0.010, 0.011, 0.009]


def agent(name="tracker", periods=1):
    table = PayoffTable(
        [RATES] * periods,
        list("abcdef"),
        impressions=[[10_000] * 6] * periods,
        attributes=SIZES,
        event_size=1,
    )
    return LiveAgent(name, history=table, seed=0)


@pytest.mark.parametrize(("name", "periods"), [("tracker", 1), ("tracker", 70)])
def test_a_payoff_counts_by_its_impressions(name, periods):
    thin, thick = agent(name, periods), agent(name, periods)
    for _ in range(3):
        thin.observe("d", 0.5, impressions=2)
        thick.observe("d", 0.5)
    assert (thin.choose(["d", "b"]), thick.choose(["d", "b"])) == ("b", "d")


def test_other_agents_weigh_impressions_too():
    rates = np.random.default_rng(0).binomial(10_000, [0.02, 0.01], (30, 2)) / 10_000
    table = PayoffTable(rates, ["b", "d"], impressions=np.full(rates.shape, 10_000))
    thin, usual = (LiveAgent("myopic", history=table, seed=0) for _ in range(2))
    thin.observe("d", 0.5, impressions=2)
    usual.observe("d", 0.5, impressions=10_000)
    assert (thin.choose(), usual.choose()) == ("b", "d")


def test_a_new_ad_starts_from_its_attributes_or_from_another_ad():
    live = agent()
    live.add_ad("large", attributes={"size": "big"})
    live.add_ad("little", attributes={"size": "small"})
    live.add_ad("twin", like="d")
    estimates = {name: ad.estimate for name, ad in live.recommendation().ads.items()}
    assert [estimates[n] for n in ("large", "little", "twin")] == pytest.approx(
        [0.04, 0.01, 0.01], rel=0.2
    )
    assert live.choose(["large", "little"]) == "large"


def test_format_2_keeps_everything(formats, tmp_path):
    live = agent(periods=2)
    live.add_ad("new", attributes={"size": "big"})
    live.observe({"new": 0.05, "a": 0.04}, impressions={"new": 100})
    live.save(path := tmp_path / "agent.json")
    assert json.loads(path.read_text()) == json.loads((formats / "live-agent-2.json").read_text())
    assert LiveAgent.load(formats / "live-agent-2.json").recommendation() == live.recommendation()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda live: live.observe("a", 0.1, impressions=-1), "impressions of 'a'"),
        (lambda live: live.observe("a", 0.1, impressions={"b": 5}), "no payoff"),
        (lambda live: live.add_ad("g", attributes={"sise": "big"}), "Did you mean 'size'"),
        (lambda live: live.add_ad("g", attributes={"size": [1, 2]}), "vectors"),
        (lambda live: agent("kg"), "one period of totals"),
    ],
)
def test_a_bad_call_changes_nothing(call, message):
    live = agent()
    with pytest.raises(InputError, match=message):
        call(live)
    assert live.recommendation() == agent().recommendation()


def test_clicks_in_the_place_of_a_rate_are_pointed_out():
    with pytest.warns(InputWarning, match="divide"):
        agent().observe("a", 30, impressions=1000)
