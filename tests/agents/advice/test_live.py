import json
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from corads_agents import Agent, LiveAgent, make_agent
from corads_agents.advice.live.contextual import CONTEXTUAL_AGENTS
from corads_agents.registry import AGENTS
from corads_gym import CorrelatedAdsReplayEnv, InputError, PayoffTable, Prior

OTHERS = ("golden", "optimal", "beta-gittins", "gru-people", *CONTEXTUAL_AGENTS)
NAMES = [name for name, kind in AGENTS.items() if issubclass(kind, Agent) and name not in OTHERS]
MEANS = {"a": 5.0, "b": 6.0, "c": 2.0, "new": 9.0, "twin": 6.5}
HISTORY = PayoffTable(np.random.default_rng(0).normal([5, 6, 2], 0.5, (12, 3)), ["a", "b", "c"])
STARTS = {
    "history": {"history": HISTORY},
    "names": {"ads": HISTORY.ads},
    "prior": {"ads": HISTORY.ads, "prior": Prior(5, np.eye(3) + 1, 1), "horizon": 9},
}


def serve(agent, periods, seed=0):
    shown = []
    for noise in np.random.default_rng(seed).normal(0, 0.5, periods):
        shown.append(agent.choose())
        agent.observe(shown[-1], MEANS[shown[-1]] + noise)
    return shown


def saved(agent, folder):
    agent.save(folder / "agent.json")
    return (folder / "agent.json").read_text()


@pytest.mark.parametrize("start", STARTS)
@pytest.mark.parametrize("name", NAMES)
def test_a_loaded_agent_goes_on_as_the_saved_one(name, start, tmp_path):
    agent = LiveAgent(name, **STARTS[start], seed=0)
    serve(agent, 4)
    agent.add_ad("twin", like="b")
    agent.retire_ad("a")
    serve(agent, 3)
    saved(agent, tmp_path)
    expected = serve(agent, 8)
    assert serve(LiveAgent.load(tmp_path / "agent.json"), 8) == expected
    assert "a" not in expected


@settings(max_examples=25)
@given(st.lists(st.tuples(st.sampled_from("oooomear"), st.integers(-50, 50)), max_size=20))
def test_saving_at_any_point_loses_nothing(tmp_path_factory, calls):
    path = tmp_path_factory.mktemp("live") / "agent.json"
    agents = [LiveAgent(ads=["a", "b"], seed=1) for _ in range(2)]
    for step, (call, number) in enumerate(calls):
        for agent in agents:
            if call == "o":
                agent.observe(agent.choose(), number)
            elif call in "me":
                agent.observe(dict.fromkeys(agent.ads if call == "m" else (), number / 7))
            elif call == "a":
                agent.add_ad(f"é {step}", like=agent.ads[-1] if number % 2 else None)
            elif len(agent.ads) > 1:
                agent.retire_ad(agent.choose())
        agents[1].save(path)
        agents[1] = LiveAgent.load(path)
        assert agents[0].choose() == agents[1].choose()
        if agents[0]._learner.policy is not None:
            means = (each._learner.policy.forecast.mixture.mean for each in agents)
            np.testing.assert_array_equal(*means)


def test_it_chooses_as_in_a_backtest():
    payoffs = np.exp(np.random.default_rng(1).normal(0, 0.2, (59, 4)).cumsum(0))
    env = CorrelatedAdsReplayEnv(payoffs, training_periods=40)
    agent, live = make_agent("tracker", env), LiveAgent(history=payoffs[:40], horizon=19)
    agent.reset(env.reset()[1])
    for row in payoffs[40:]:
        ad = agent.act()
        assert live.choose() == f"ad {ad}"
        agent.update(ad, row[ad])
        live.observe(f"ad {ad}", row[ad])


@pytest.mark.parametrize("start", ["history", "names"])
@pytest.mark.parametrize("name", ["tracker", "kg", "ucb1"])
def test_it_finds_the_best_ad_and_then_a_better_new_one(name, start):
    agent = LiveAgent(name, **STARTS[start], seed=0)
    assert serve(agent, 40)[-20:].count("b") >= 12
    agent.add_ad("new")
    assert serve(agent, 20).count("new") >= 15


@pytest.mark.parametrize("name", ["tracker,exploration=0", "myopic"])
def test_a_new_ad_starts_from_the_one_that_it_is_like(name):
    agent = LiveAgent(name, history=HISTORY, seed=0)
    agent.add_ad("good", like="b")
    agent.add_ad("poor", like="c")
    assert agent.choose(["a", "good"]) == "good"
    assert agent.choose(["a", "poor"]) == "a"


def test_a_retired_ad_can_return():
    agent = LiveAgent(history=HISTORY, horizon=1)
    agent.retire_ad("b")
    assert (agent.ads, agent.choose()) == (("a", "c"), "a")
    agent.add_ad("b")
    assert agent.choose() == "b"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda agent: agent.observe("z", 1), "Unknown ad 'z'"),
        (lambda agent: agent.observe("a"), "Call observe"),
        (lambda agent: agent.observe({"a": 1, "b": np.nan}), "payoff of 'b'"),
        (lambda agent: agent.add_ad("a"), "already"),
        (lambda agent: agent.add_ad("d", like="z"), "Unknown ad"),
        (lambda agent: agent.retire_ad(0), "Unknown ad"),
        (lambda agent: agent.choose([]), "no ad to choose"),
        (lambda agent: agent.choose("a"), "list of"),
        (lambda agent: agent.save("agent.pkl"), r"\*\.json"),
    ],
)
def test_a_bad_call_changes_nothing(call, message, tmp_path):
    agent = LiveAgent(history=HISTORY)
    before = saved(agent, tmp_path)
    with pytest.raises(InputError, match=message):
        call(agent)
    assert saved(agent, tmp_path) == before


def test_saving_replaces_no_other_file(tmp_path):
    (tmp_path / "agent.json").write_text('{"mine": 1}')
    with pytest.raises(InputError, match="not a saved agent"):
        saved(LiveAgent(ads=["a"]), tmp_path)
    assert (tmp_path / "agent.json").read_text() == '{"mine": 1}'


def test_format_1_loads_and_is_what_is_written(formats, tmp_path):
    agent = LiveAgent.load(formats / "live-agent-1.json")
    assert (agent.ads, agent.choose(["a", "b"])) == (("a", "b", "twin"), "b")
    assert saved(agent, tmp_path) == (formats / "live-agent-1.json").read_text()


@pytest.mark.parametrize("name", ["this:s", ".", "golden", "kg,seed=1"])
def test_a_file_can_name_only_a_built_in_agent(name, formats, tmp_path):
    document = json.loads((formats / "live-agent-1.json").read_text()) | {"agent": name}
    (tmp_path / "agent.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match="Unknown"):
        LiveAgent.load(tmp_path / "agent.json")
    assert "this" not in sys.modules


@pytest.mark.parametrize("junk", [None, -1, 2.5, "x", [], [[1]], {"a": {}}])
def test_a_damaged_file_loads_or_is_explained(junk, formats, tmp_path):
    good = json.loads((formats / "live-agent-1.json").read_text())
    damaged = [good | {key: junk} for key in good]
    damaged += [good | {"prior": good["prior"] | {key: junk}} for key in good["prior"]]
    *others, last = good["ads"]
    damaged += [good | {"ads": [*others, last | {key: junk}]} for key in last]
    messages = []
    for document in damaged:
        (tmp_path / "agent.json").write_text(json.dumps(document))
        try:
            LiveAgent.load(tmp_path / "agent.json").choose()
        except InputError as error:
            messages.append(str(error))
    assert len(messages) >= 12
    assert all("agent.json" in message for message in messages)
