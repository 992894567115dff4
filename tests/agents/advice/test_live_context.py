"""Live agents that choose for each visitor."""

import copy
import json

import numpy as np
import pandas as pd
import pytest

from corads_agents import LiveAgent
from corads_gym import InputError, InputWarning

NAMES = ["matcher", "linucb", "lin-thompson"]
BEST = {"phone": "a", "desktop": "b", "tablet": "c"}


def visitors(count, seed=0, devices=("phone", "desktop")):
    rng = np.random.default_rng(seed)
    for _ in range(count):
        age = None if rng.random() < 0.2 else int(rng.integers(18, 80))
        yield {"device": str(rng.choice(devices)), "age": age, "member": bool(rng.random() < 0.5)}


def serve(agent, count, sign=1, **arguments):
    """Whether each visitor got their best ad."""
    hits = []
    for visitor in visitors(count, **arguments):
        ad = agent.choose(context=visitor)
        hits.append(ad == BEST[visitor["device"]])
        agent.observe(ad, sign * hits[-1], context=visitor)
    return hits


@pytest.mark.parametrize("name", NAMES)
def test_it_learns_each_visitors_ad_also_for_a_new_category_and_a_new_ad(name):
    agent = LiveAgent(name, ads=["a", "b"], seed=0)
    assert np.mean(serve(agent, 150)[-50:]) >= 0.9
    agent.add_ad("c")
    assert np.mean(serve(agent, 300, seed=1, devices=list(BEST))[-50:]) >= 0.9
    agent.retire_ad("a")
    assert agent.choose(context={"device": "phone"}) != "a"
    assert agent.choose(["c"], context={"device": "desktop"}) == "c"


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("seed", range(3))
def test_a_new_ad_that_pays_far_more_is_found(name, seed):
    agent = LiveAgent(name, ads=["a", "b"], seed=seed)
    serve(agent, 200, sign=3, seed=seed)
    agent.add_ad("new")
    shown = []
    for visitor in visitors(150, seed + 10):
        shown.append(ad := agent.choose(context=visitor))
        payoff = 9 if ad == "new" else 3 * (ad == BEST[visitor["device"]])
        agent.observe(ad, payoff, context=visitor)
    assert shown.count("new") > 100


def test_features_that_seem_mistaken_draw_a_warning():
    agent = LiveAgent("linucb", ads=["a", "b"], seed=0)
    for spend in range(24):
        agent.observe("a", 1, context={"spend": str(spend)})
    with pytest.warns(InputWarning, match="'spend' comes as text"):
        agent.observe("a", 1, context={"spend": "731"})
    with pytest.warns(InputWarning, match="No key of context.*'spend'"):
        agent.choose(context={"Spend": "3"})


def test_it_can_seek_the_lowest_payoff():
    agent = LiveAgent("matcher", ads=["a", "b"], seed=0, minimise=True)
    assert all(serve(agent, 80, sign=-1)[-30:])


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("steps", [0, 5, 70])
def test_a_loaded_agent_goes_on_as_the_saved_one(name, steps, tmp_path):
    agent = LiveAgent(name, ads=["a", "b", "c"], horizon=200, seed=1)
    serve(agent, steps)
    agent.save(path := tmp_path / "agent.json")
    twins = agent, LiveAgent.load(path), copy.deepcopy(agent)
    first, *others = (serve(each, 60, seed=2, devices=list(BEST)) for each in twins)
    assert others == [first, first]


def test_asking_changes_nothing_and_a_tie_does_not_send_all_to_one_ad():
    agent = LiveAgent("matcher", ads=["a", "b"], seed=0)
    first, second = ([agent.choose(context=each) for each in visitors(30)] for _ in range(2))
    assert first == second
    assert set(first) == {"a", "b"}


def test_lists_arrays_and_rows_of_a_frame_are_visitors_too():
    rows = np.random.default_rng(0).normal(size=(40, 2))
    choices = []

    def frame(row):
        return pd.DataFrame([row], columns=["x", "y"])

    forms = list, np.asarray, frame, lambda row: frame(row).iloc[0]
    for as_context in (*forms, lambda row: next(frame(row).itertuples())):
        agent = LiveAgent("matcher", ads=["a", "b"], seed=0)
        for step, row in enumerate(rows):
            agent.observe("ab"[step % 2], row[0] * (-1) ** step, context=as_context(row))
        choices.append([agent.choose(context=as_context([x, 0.0])) for x in (1.0, -1.0)])
    assert choices == [["a", "b"]] * 5


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda a: a.observe("a", 1, context={"age": "old"}), "'age' holds numbers"),
        (lambda a: a.observe("a", 1, context={"device": 3}), "'device' holds categories"),
        (lambda a: a.observe("a", 1, context={"new": np.inf}), "must be a finite number"),
        (lambda a: a.observe("a", 1, context={"new": [1]}), "must be a number, text"),
        (lambda a: a.observe("a", np.nan, context={"new": 1}), "must be a finite number"),
        (lambda a: a.observe("z", 1, context={"new": 1}), "Unknown ad"),
        (lambda a: a.observe("a", 1, context=dict.fromkeys(range(1001), 1)), "past the limit"),
        (lambda a: a.observe({"a": 1}), "one visitor at a time"),
        (lambda a: a.observe("a", 1, 100, context={}), "one visitor at a time"),
        (lambda a: a.choose(context=[1, 2]), "must be a dict, as it was"),
        (lambda a: a.choose(), "must be a dict, as it was.*got none"),
        (lambda a: a.choose(context="phone"), "context must be a dict"),
        (lambda a: a.shares(), "no one split"),
        (lambda a: a.recommendation(), "no one split"),
        (lambda a: a.add_ad("c", like="a"), "Leave out like"),
    ],
)
def test_a_mistake_is_explained_and_changes_nothing(call, message, tmp_path):
    agent = LiveAgent("matcher", ads=["a", "b"], seed=0)
    serve(agent, 12)
    agent.save(before := tmp_path / "before.json")
    with pytest.raises(InputError, match=message):
        call(agent)
    agent.save(after := tmp_path / "after.json")
    assert after.read_bytes() == before.read_bytes()


def test_context_and_history_go_to_the_agents_that_take_them():
    with pytest.raises(InputError, match=r"tracker takes no context.*'matcher'"):
        LiveAgent(ads=["a"]).choose(context=[1])
    with pytest.raises(InputError, match="no history or prior"):
        LiveAgent("matcher", history=np.ones((5, 2)))
    with pytest.raises(InputError, match="Unknown matcher option"):
        LiveAgent("matcher,alpha=2", ads=["a"])


def test_what_another_process_saved_is_kept(tmp_path):
    LiveAgent("linucb", ads=["a", "b"], seed=0).save(path := tmp_path / "agent.json")
    first, second = LiveAgent.load(path), LiveAgent.load(path)
    serve(first, 3)
    first.save(path)
    with pytest.warns(InputWarning, match="kept as"):
        second.save(path)


@pytest.mark.parametrize("name", ["matcher", "linucb"])
def test_format_5_opens_with_all_that_it_had_learnt(name, formats):
    agent = LiveAgent.load(formats / f"live-agent-5-{name}.json")
    assert all(serve(agent, 30, seed=7))


@pytest.mark.parametrize("junk", [None, -1, "x", [], [[1]], {"a": {}}])
def test_a_damaged_model_is_explained(junk, formats, tmp_path):
    good = json.loads((formats / "live-agent-5-matcher.json").read_text())
    stored = good["contextual"]
    damaged = [junk, *(stored | {key: junk} for key in ("plays", "inputs", "sums", "model"))]
    damaged.append(stored | {"model": stored["model"] | {"grams": junk}})
    for each in damaged:
        (tmp_path / "agent.json").write_text(json.dumps(good | {"contextual": each}))
        with pytest.raises(InputError, match=r"agent\.json"):
            LiveAgent.load(tmp_path / "agent.json")
