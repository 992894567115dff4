"""A live agent's one belief, its name, its counted and labelled periods, and its threads."""

import copy
import json
from concurrent.futures import ThreadPoolExecutor
from datetime import date

import numpy as np
import pandas as pd
import pytest

from corads_agents import LiveAgent, recommend
from corads_gym import InputError, PayoffTable, Prior
from corads_gym.reading import read_frame

SHOWN = {"a": 10_000, "b": 10_000}


@pytest.mark.parametrize("name", ["tracker", "kg", "adaptive"])
@pytest.mark.parametrize("start", ["prior", "amounts", "rates"])
def test_choice_shares_and_recommendation_agree(name, start):
    payoffs = np.random.default_rng(0).binomial(5000, [0.02, 0.015], (12, 2)) / 5000
    shown = np.full((12, 2), 5000) if start == "rates" else None
    begun = {"history": PayoffTable(payoffs, ["a", "b"], impressions=shown)}
    if start == "prior":
        begun = {"ads": ["a", "b"], "prior": Prior([0.02, 0.015], 1e-8 * np.eye(2), 1e-4)}
    agent = LiveAgent(name, horizon=1, seed=0, **begun)
    for _ in range(2):
        found = agent.recommendation()
        assert agent.shares() == {ad: each.share for ad, each in found.ads.items()}
        assert agent.choose() == found.ad == next(iter(found.ads))
        agent.observe({"a": 0.016, "b": 0.021}, impressions=None if shown is None else 5000)


def test_two_tests_with_their_own_names_assign_visitors_apart():
    def arms(name):
        agent = LiveAgent(ads=["a", "b"], name=name)
        return np.array([agent.assign(visitor) for visitor in range(2000)])

    assert np.mean(arms("button") == arms("banner")) == pytest.approx(0.5, abs=0.04)
    assert (arms("button") == arms("button")).all()


def test_totals_are_counts_and_a_period_given_again_replaces_the_earlier():
    once, retried = (LiveAgent(ads=["a", "b"], seed=0) for _ in range(2))
    days = {f"2025-03-0{day}": {"a": 200 + 10 * day, "b": 230} for day in range(1, 6)}
    for day, clicks in days.items():
        once.observe(totals=clicks, impressions=SHOWN, period=day)
    retried.observe(totals={"a": 900}, impressions=SHOWN, period=date(2025, 3, 4))
    for day in np.random.default_rng(0).permutation([*days, *days]):
        retried.observe(totals=days[day], impressions=SHOWN, period=pd.Timestamp(str(day)))
        retried.shares()
    assert retried.recommendation() == once.recommendation()
    rates = [[clicks["a"] / 1e4, 0.023] for clicks in days.values()]
    table = PayoffTable(rates, ["a", "b"], days, impressions=[[1e4] * 2] * 5, event_size=1)
    assert once.recommendation().ads == recommend(table).ads


@pytest.mark.parametrize("ads", [4, 30])
def test_an_ad_stays_like_another_after_its_first_impression(ads):
    rates = np.r_[0.06, np.full(ads - 1, 0.01)]
    agent = LiveAgent(history=PayoffTable([rates] * 5, impressions=np.full((5, ads), 1e4)))
    agent.add_ad("twin", like="ad 0")
    agent.observe(totals={"ad 0": 600}, impressions={"ad 0": 10_000, "twin": 1})
    assert agent.recommendation().ads["twin"].estimate == pytest.approx(0.06, rel=0.1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"totals": {"a": 3}}, "Call observe"),
        ({"ad": "a", "payoff": 1, "totals": {"a": 3}, "impressions": 9}, "Call observe"),
        ({}, "Call observe"),
        ({"totals": {"a": 3, "b": 1}, "impressions": {"a": 9}}, "'b' has a total and no"),
        ({"totals": {"a": 3}, "impressions": 0}, "'a' has a total and no"),
        ({"totals": {"z": 3}, "impressions": 9}, "Unknown ad"),
        ({"totals": {"a": 3}, "impressions": 9, "period": 1.5}, "period must be"),
    ],
)
def test_bad_totals_change_nothing(arguments, message):
    agent = LiveAgent(ads=["a", "b"])
    with pytest.raises(InputError, match=message):
        agent.observe(**arguments)
    assert agent.shares() == {"a": 0.5, "b": 0.5}


def test_threads_lose_no_period(tmp_path):
    agent = LiveAgent(ads=["a", "b"], seed=0)

    def work(number):
        agent.observe(totals={"a": 20, "b": 25}, impressions=1000, period=number)
        if number % 8 == 0:
            agent.add_ad(f"new {number}", like="a")
            agent.save(tmp_path / "agent.json")
        return agent.assign(number), sum(agent.shares().values())

    with ThreadPoolExecutor(8) as pool:
        assert [total for _, total in pool.map(work, range(32))] == pytest.approx([1] * 32)
    assert (agent.recommendation().ads["b"].payoff, len(agent.ads)) == (pytest.approx(800), 6)
    assert copy.deepcopy(agent).shares() == agent.shares()
    assert len(list(tmp_path.iterdir())) == 1


def fourth_format_agent():
    rows = [
        ("2025-03-0" + day, ad, device, 1000, 20 + len(device) + 9 * (ad == "b"))
        for day in "12"
        for ad in "ab"
        for device in ("tv", "phone")
    ]
    frame = pd.DataFrame(rows, columns=["date", "ad", "device", "impressions", "clicks"])
    agent = LiveAgent(history=read_frame(frame, per="impressions"), name="spring", seed=0)
    agent.observe(totals={"a": 40, "b": 66}, impressions=2000, period="2025-03-03")
    return agent


def test_format_4_keeps_everything(formats, tmp_path):
    agent, stored = fourth_format_agent(), formats / "live-agent-4.json"
    agent.save(path := tmp_path / "agent.json")
    assert json.loads(path.read_text()) == json.loads(stored.read_text())
    loaded = LiveAgent.load(stored)
    assert loaded.recommendation() == agent.recommendation()
    loaded.observe(totals={"a": 40, "b": 66}, impressions=2000, period="2025-03-03")
    assert [loaded.assign(n, floor=0.4) for n in range(30)] == [
        agent.assign(n, floor=0.4) for n in range(30)
    ]


@pytest.mark.parametrize("junk", [None, -1, "x", [], [99] * 8, {"a": {}}])
def test_damaged_segments_are_explained(junk, formats, tmp_path):
    good = json.loads((formats / "live-agent-4.json").read_text())
    for key in ("periods", "ads", "breakdowns"):
        damaged = good | {"segments": good["segments"] | {key: junk}}
        (tmp_path / "agent.json").write_text(json.dumps(damaged))
        with pytest.raises(InputError, match=r"agent\.json"):
            LiveAgent.load(tmp_path / "agent.json")
