import json

import pytest

from corads_agents import agent_names
from corads_gym import scenario_names
from corads_train import compare
from corads_train.evaluation import workers


def test_compare_prints_what_the_function_gives(corads, tmp_path):
    flags = "--scenario pair --agents kg myopic --episodes 1e2 --horizon 9 --seed 4 --json"
    document = corads("compare", *flags.split(), "--out", tmp_path).json
    expected = compare("pair", "kg", episodes=100, horizon=9, seed=4).to_dict()["agents"]["kg"]
    assert (document["format"], set(document["agents"]) >= {"myopic", "golden"}) == (1, True)
    for key in ("regret", "regret_se", "payoff", "percent_of_golden"):
        assert document["agents"]["kg"][key] == expected[key]
    assert json.loads((tmp_path / "results.json").read_text())["agents"] == document["agents"]


def test_long_work_shows_progress_on_standard_error(corads, monkeypatch):
    monkeypatch.setattr(workers, "_PROGRESS_DELAY", 0)
    result = corads("compare", "--scenario", "toy", "--json")
    assert "Comparing on toy" in result.err
    assert result.json["episodes"] == 4000


def test_backtest_names_each_file_by_its_stem(corads, root):
    result = corads("backtest", root / "examples/simulated-payoffs.csv", "--agents", "kg", "--json")
    scores = result.json["datasets"]["simulated-payoffs"]["agents"]
    assert 50 < scores["kg"]["percent_of_golden"] < 100


def test_solve(corads):
    assert "after ad 0: ad 1 if x < 0.9484694, else ad 0" in corads("solve").out
    document = corads("solve", "--scenario", "toy", "--json").json
    assert document["value"] == max(document["action_values"]) == pytest.approx(4.7319295)
    assert document["regret"] == pytest.approx(3.377951)


def test_list(corads):
    document = corads("list", "--json").json
    assert (tuple(document["agents"]), tuple(document["scenarios"])) == (
        agent_names(),
        scenario_names(),
    )
    assert "depth=1" in corads("list").out


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("compare --scenario peple", "Did you mean 'people'"),
        ("compare --agents kg ucb2", "Did you mean 'ucb1'"),
        ("compare --agents vi-cor,depth=9", "hours"),
        ("compare --episodes many", "not a whole number"),
        ("compare --horizon 0", "horizon must be at least 1"),
        ("compare --out /dev/null/results", "Cannot create the folder"),
        ("backtest absent.csv", "absent.csv"),
        ("solve --scenario catalogue", "--horizon"),
        ("comprae", "Did you mean 'compare'"),
    ],
)
def test_a_mistake_exits_2_with_its_cause(corads, command, message):
    result = corads(*command.split())
    assert (result.code, result.out) == (2, "")
    assert message in result.err


def test_a_training_setting_that_is_no_flag_is_sent_to_the_file(corads):
    result = corads("train", "ppo", "--out", "run", "--width", 8)
    assert result.code == 2
    assert "unrecognized arguments: --width 8" in result.err
    assert "--config" in result.err
