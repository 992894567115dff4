"""All studies take the same options, and do each thing once."""

import inspect
import json
from functools import partial

import numpy as np
import pandas as pd
import pytest

from corads_agents import make_agent
from corads_gym import InputError
from corads_train import Comparison, backtest, compare, replay_tests, sweep
from corads_train.reports import folder_report
from corads_train.studies import result, runner

PAYOFFS = np.random.default_rng(0).gamma(2, size=(20, 3))
TESTS = pd.DataFrame({"test": [*"aabb"], "impressions": 1000, "clicks": [10, 20, 30, 15]})
SMALL = {"agents": "kg", "episodes": 4, "scenario": "trio"}
STUDIES = {
    "comparison": partial(compare, horizon=3, **SMALL),
    "back-test": partial(backtest, PAYOFFS, "ucb1"),
    "experiments": partial(replay_tests, TESTS, "even", test_column="test"),
    "sweep of an option": partial(sweep, values=[1, 2], horizon=3, **SMALL),
    "sweep on payoffs": partial(sweep, "scale", [1, 2], "ucb1", payoffs=PAYOFFS),
    "sweep of the problem": partial(sweep, vary="horizon", values=[2, 3], **SMALL),
}
each_study = pytest.mark.parametrize("study", STUDIES.values(), ids=STUDIES)


@pytest.fixture
def _no_report(monkeypatch):
    monkeypatch.setattr(folder_report, "write_report", lambda *_: None)


@each_study
def test_help_shows_each_run_option(study):
    parameters = inspect.signature(study.func).parameters
    for option in runner.RunOptions.__annotations__:
        assert option in parameters
        assert f"    {option}: " in study.func.__doc__


@each_study
@pytest.mark.parametrize("option", [{"seed": -1}, {"jobs": 0}, {"fresh": "yes"}])
def test_a_bad_option_is_named_before_a_folder_is_made(study, option, tmp_path):
    with pytest.raises(InputError, match=next(iter(option))):
        study(out=tmp_path / "out", **option)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("name", ["comparison", "back-test", "sweep of an option"])
def test_an_unknown_keyword_is_a_type_error(name):
    with pytest.raises(TypeError, match="unexpected keyword argument 'sede'"):
        STUDIES[name](sede=1)


@each_study
@pytest.mark.usefixtures("_no_report")
def test_a_run_claims_its_folder_once(study, tmp_path, monkeypatch):
    claims, claim = [], runner.claim_folder
    for module in (runner, result):
        monkeypatch.setattr(module, "claim_folder", lambda *a: claims.append(1) or claim(*a))
    found = study(out=tmp_path, seed=5)
    assert len(claims) == 1
    assert json.loads((tmp_path / "results.json").read_text())["seed"] == 5
    assert "Reused" not in str(found)


@pytest.mark.usefixtures("_no_report")
def test_an_agent_that_failed_may_come_back_mended(tmp_path):
    job = {"scenario": "toy", "episodes": 4, "out": tmp_path}
    compare(agents={"kg": "kg", "mine": lambda problem: 1 / 0}, **job)
    mended = compare(agents={"kg": "kg", "mine": partial(make_agent, "myopic")}, **job)
    assert not mended.failures
    assert "Reused 2 of 3 blocks" in str(mended)


@pytest.mark.parametrize("name", ["sweep of an option", "sweep of the problem"])
def test_a_sweep_describes_its_scenario_only_for_its_document(name, monkeypatch):
    found, calls, setup = STUDIES[name](), [], Comparison._setup
    monkeypatch.setattr(Comparison, "_setup", lambda self: calls.append(1) or setup(self))
    assert "±" in str(found)
    assert not calls
    assert found.to_dict()["scenario"]["name"] == "trio"
    assert len(calls) == 1
