"""Measures of which less is better."""

import json

import numpy as np
import pytest

from corads_agents import LiveAgent, recommend
from corads_gym import PayoffTable, Prior
from corads_train import backtest

ADS = ["dear", "cheap", "middling"]


def costs(periods=40):
    return np.random.default_rng(0).normal([9, 4, 6], 0.5, (periods, 3)).round(2)


def test_the_advice_mirrors_that_for_the_negatives():
    less = recommend(PayoffTable(costs(), ADS), minimise=True)
    more = recommend(PayoffTable(-costs(), ADS))
    assert (less.ad, list(less.ads)) == ("cheap", ["cheap", "middling", "dear"])
    assert less.answer.startswith("Less is better.")
    for ad, figures in less.ads.items():
        assert figures.estimate == pytest.approx(-more.ads[ad].estimate, rel=0.02)
        assert 0 < figures.interval[0] < figures.estimate < figures.interval[1]
    assert less.ads["cheap"].share > 0.99


def test_a_back_test_rewards_the_cheapest_choices():
    table = PayoffTable(costs(), ADS)
    less = backtest(table, ["ucb1", "random"], minimise=True).to_dict()
    mirrored = backtest(PayoffTable(-costs(), ADS), ["ucb1", "random"]).to_dict()
    assert (
        less["agents"]
        == mirrored["agents"]
        != backtest(table, ["ucb1", "random"]).to_dict()["agents"]
    )


@pytest.mark.parametrize("agent", ["tracker", "thompson", "ucb1"])
@pytest.mark.parametrize("prior", [None, Prior([8, 5, 6], np.eye(3) * 9, 0.25)])
def test_a_live_agent_settles_on_the_cheapest(agent, prior, tmp_path):
    live, shown = LiveAgent(agent, ads=ADS, prior=prior, seed=0, minimise=True), []
    for period, row in enumerate(costs()):
        if period == 10:
            live.save(tmp_path / "agent.json")
            live = LiveAgent.load(tmp_path / "agent.json")
        shown.append(live.choose())
        live.observe(shown[-1], row[ADS.index(shown[-1])])
    assert shown[-20:].count("cheap") >= 16
    assert live.recommendation().ads["cheap"].estimate == pytest.approx(4, abs=0.5)


def test_format_3_keeps_the_goal_and_the_variances(formats, tmp_path):
    table = PayoffTable([[9.0, 4.0, 6.0]], ADS, impressions=[[50, 40, 60]], variances=[4, 1, 2])
    live = LiveAgent(history=table, seed=0, minimise=True)
    live.save(path := tmp_path / "agent.json")
    stored = formats / "live-agent-3.json"
    assert json.loads(path.read_text()) == json.loads(stored.read_text())
    assert LiveAgent.load(stored).recommendation() == live.recommendation()
    assert LiveAgent.load(stored).choose() == "cheap"
