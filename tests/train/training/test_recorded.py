"""Training on recorded payoffs, and under a truth."""

import json

import numpy as np
import pandas as pd
import pytest

from corads_agents import LiveAgent
from corads_gym import InputError, PayoffTable
from corads_gym.scenarios.recorded import recorded_scenario
from corads_train import backtest, compare, train
from corads_train.evaluation.loop import simulator

QUICK = {"steps": 4000, "round_steps": 1000, "validations": 1, "validation_episodes": 8}


def walks(seed, periods=60, ads=6):
    return np.exp(0.3 * np.random.default_rng(seed).normal(size=(periods, ads)).cumsum(axis=0))


def test_training_and_validation_play_different_periods():
    # A payoff's ratio to the next gives away its period, whatever the scale.
    pool = recorded_scenario([PayoffTable(np.outer(np.arange(1, 101), np.arange(1, 13)))])
    for scenario, first, last in ((pool, 13, 75), (pool.held_out(), 76, 100)):
        env = simulator(scenario, 300)
        env.reset(seed=0)
        rows = env._episodes.market._rows
        periods = np.rint(rows[:, :, 0] / (rows[:, 1, :1] - rows[:, 0, :1]))
        assert (periods.min(), periods.max()) == (first, last)
        assert len({tuple(row) for row in (rows[:, 0] / rows[:, 0, :1]).round(6)}) > 250


@pytest.mark.parametrize("past", [1.0, 0.0])
def test_a_windows_history_tells_nothing_of_what_it_will_pay(past):
    told = []
    for growth in (1, 50):
        table = walks(0, 80, 3) * np.where(np.arange(80) < 60, past, growth)[:, None]
        env = simulator(recorded_scenario([PayoffTable(table)]).held_out(), 20)
        observation, _ = env.reset(seed=0)
        told.append([observation, env._episodes.market.histories])
    for first, second in zip(*told, strict=True):
        np.testing.assert_array_equal(first, second)


def test_a_run_learns_and_plays_in_a_back_test_and_live(tmp_path):
    table = walks(0, 80, 30)
    table[np.random.default_rng(0).random(table.shape) < 0.05] = np.nan
    settings = QUICK | {"steps": 24_000, "round_steps": 2000, "imitation_steps": 12_000}
    run = train("ppo", payoffs=PayoffTable(table), out=tmp_path / "run", batch_size=200, **settings)
    found = backtest({str(seed): walks(seed) for seed in (1, 2, 3)}, {"run": run, "r": "random"})
    assert found.ranking[0] == "run"

    agent = LiveAgent(run, history=PayoffTable(walks(4), list("abcdef")))
    agent.observe(agent.choose(), 1.0)
    agent.save(tmp_path / "agent.json")
    run.rename(tmp_path / "gone")
    assert LiveAgent.load(tmp_path / "agent.json").choose() == agent.choose()


def test_the_command_resumes_only_on_the_same_payoffs(corads, tmp_path):
    for seed in (0, 1):
        pd.DataFrame(walks(seed), columns=list("abcdef")).to_csv(
            tmp_path / f"{seed}.csv", index=False
        )
    (tmp_path / "quick.json").write_text(json.dumps(QUICK))
    flags = ["train", "ppo", "--out", tmp_path / "run", "--config", tmp_path / "quick.json"]
    first = corads(*flags, "--payoffs", tmp_path / "0.csv", "--exclude", "a")
    assert "corads backtest" in first.out
    assert corads(*flags, "--resume", "--payoffs", tmp_path / "0.csv", "--exclude", "a").code == 0
    for other in ([], ["--payoffs", tmp_path / "1.csv"]):
        assert "the same ones" in corads(*flags, "--resume", *other).err


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"payoffs": walks(0, 9)}, "at least 20 periods"),
        ({"payoffs": walks(0), "horizon": 50}, "allow 36 at most"),
        ({"payoffs": walks(0), "num_ads": 7}, "more than 6 ads"),
        ({"payoffs": walks(0), "scenario": "pair"}, "leave out the scenario"),
        ({"payoffs": walks(0), "reward": "shaped"}, "rank policies wrongly"),
        ({"truth": {"mean": 8}, "reward": "expected"}, "rests on the announced prior"),
        ({"truth": {"noise": lambda rng, means: means}}, "no file can hold"),
        ({"observation": "doubts", "network": "stock"}, "needs network"),
    ],
)
def test_a_mistake_is_named_and_leaves_no_folder(settings, message, tmp_path):
    with pytest.raises(InputError, match=message):
        train("ppo", out=tmp_path / "run", **QUICK, **settings)
    assert not (tmp_path / "run").exists()


def test_a_run_keeps_its_truth_and_validates_on_the_real_regret(corads, tmp_path):
    flags = ["--scenario", "pair", "--horizon", 10, "--truth", "means=0,100", "--steps", 2000]
    found = corads("train", "ppo", "--out", tmp_path / "run", *flags, "--json").json
    assert found["references"]["ucb1-normal-cor"] == pytest.approx(500)
    played = compare(tmp_path / "run" / "scenario.json", [tmp_path / "run"], episodes=4)
    assert played.scenario.truth.means.tolist() == [[0, 100]]


def test_stored_files_of_format_2_open(formats, tmp_path):
    assert compare("pair", [formats / "run-2"], episodes=4).ranking
    assert LiveAgent.load(formats / "live-agent-2-trained.json").choose() in ("a", "b")
