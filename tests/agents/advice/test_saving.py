"""Saving a live agent loses nothing that its file held."""

import json

import numpy as np
import pytest

from corads_agents import LiveAgent
from corads_gym import InputError, InputWarning, PayoffTable


@pytest.fixture
def path(tmp_path):
    LiveAgent(ads=["a", "b"], seed=1).save(tmp_path / "agent.json")
    return tmp_path / "agent.json"


@pytest.mark.parametrize(
    "change", [lambda a: a.observe("a", 7), lambda a: a.add_ad("c"), lambda a: a.retire_ad("a")]
)
def test_a_newer_state_is_kept_beside_the_file(path, change):
    stale, newer = LiveAgent.load(path), LiveAgent.load(path)
    change(newer)
    newer.save(path)
    held = path.read_text()
    stale.observe("b", 1)
    with pytest.warns(InputWarning, match="agent.replaced-1.json"):
        stale.save(path)
    assert path.with_name("agent.replaced-1.json").read_text() == held != path.read_text()


def test_each_other_agent_gets_a_copy_of_its_own(path):
    path.chmod(0o600)
    for seed in (2, 3):
        with pytest.warns(InputWarning, match="another agent"):
            LiveAgent(ads=["a", "b"], seed=seed).save(path)
    assert [file.stat().st_mode & 0o777 for file in path.parent.iterdir()] == [0o600] * 3


def test_an_agent_replaces_its_own_earlier_states_in_silence(path):
    agent = LiveAgent.load(path)
    agent.retire_ad("a")
    agent.save(path)
    agent.observe("b", 2)
    agent.save(other := path.with_name("other.json"))
    LiveAgent.load(other).save(path)
    assert sorted(file.name for file in path.parent.iterdir()) == ["agent.json", "other.json"]


def test_a_long_record_is_packed_and_loses_nothing(tmp_path):
    rng, path = np.random.default_rng(0), tmp_path / "agent.json"
    shown = rng.poisson(500, (400, 30)) * (rng.random((400, 30)) < 0.95)
    rates = np.where(shown > 0, rng.binomial(shown, 0.02) / shown.clip(1), np.nan)
    agent = LiveAgent(history=PayoffTable(rates, impressions=shown), seed=0)
    agent.observe("ad 3", 0.5)
    agent.save(path)
    document, loaded = json.loads(path.read_text()), LiveAgent.load(path)
    assert isinstance(document["periods"], str)
    assert loaded._record.periods == agent._record.periods
    assert loaded._record.impressions == agent._record.impressions
    assert loaded.shares() == agent.shares()
    path.write_text(json.dumps(document | {"periods": document["periods"][:-16]}))
    with pytest.raises(InputError, match="periods is damaged"):
        LiveAgent.load(path)
