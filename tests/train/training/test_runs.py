"""A run's folder: what it holds, and that nothing in it is lost."""

import csv
import json
import shutil
import subprocess
import sys
import time

import numpy as np
import pytest
from matplotlib.image import imread
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from corads_agents.networks.saved_policy import load_policy
from corads_gym import InputError, load_scenario
from corads_train import train
from corads_train.training import run as run_module
from corads_train.training.learner import Learner
from corads_train.training.storage.checkpoint import read_checkpoint
from corads_train.training.storage.run_folder import claimed
from corads_train.training.validation import Validation


def curve(run):
    rows = csv.DictReader((run / "curve.csv").read_text().splitlines())
    return [(int(row["steps"]), float(row["regret"])) for row in rows]


def outcome(run):
    return curve(run), load_policy(run).weights, read_checkpoint(run / "checkpoint.npz").state


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def fail_on_call(monkeypatch, holder, name, number):
    original, calls = getattr(holder, name), iter(range(1, 1000))

    def failing(*arguments):
        if next(calls) == number:
            raise KeyboardInterrupt
        return original(*arguments)

    monkeypatch.setattr(holder, name, failing)


def test_the_command_writes_a_whole_run_and_says_how_to_rank_it(corads, tmp_path):
    run = tmp_path / "run"
    flags = ["--scenario", "trio", "--horizon", 4, "--steps", 400, "--seed", 7, "--out", run]
    result = corads("train", "ppo", *flags)
    record = json.loads((run / "run.json").read_text())
    assert (record["algorithm"], record["scenario"]["horizon"]) == ("ppo", 4)
    assert record["settings"]["seed"] == 7
    assert {"torch", "stable-baselines3", "corads-gym"} <= record["versions"].keys()
    assert imread(run / "curve.png").std() > 0
    events = EventAccumulator(str(run / "tensorboard")).Reload()
    assert [(e.step, pytest.approx(e.value)) for e in events.Scalars("validation/regret")] == curve(
        run
    )
    assert events.Scalars("train/value_loss")

    ranking = corads(*result.out.splitlines()[-1].split()[1:], "--episodes", 10, "--json").json
    assert ranking["scenario"]["horizon"] == 4
    assert str(run) in ranking["agents"]
    again = corads("train", "ppo", *flags, "--resume", "--json").json
    assert (again["steps"], again["validation_regret"]) == curve(run)[0]
    assert again["references"].keys() == {"vi-cor", "ucb1-normal-cor"}


def test_the_saved_weights_are_the_best_and_not_the_last(tiny, monkeypatch):
    seen, regrets = [], iter([3.0, 1.0, 2.0])
    monkeypatch.setattr(
        Validation, "policy_regret", lambda _, policy: seen.append(policy) or next(regrets)
    )
    np.testing.assert_equal(load_policy(tiny()).weights, seen[1].weights)
    assert not np.array_equal(seen[1].weights["own.weight"], seen[2].weights["own.weight"])


def test_validation_estimates_the_real_regret_on_episodes_of_its_own(monkeypatch, tiny):
    from corads_gym.envs.market import SimulatedMarket
    from corads_train import compare

    short = load_scenario("people", horizon=30)
    real = compare(short, "kg", episodes=4000).outcomes["kg"].regret.mean()
    estimate = Validation([short], 2000, seed=0).regret("kg")
    assert estimate == pytest.approx(real, rel=0.08)

    drawn, begin = [], SimulatedMarket.begin

    def recording(market, *arguments):
        priors = begin(market, *arguments)
        drawn.append(market.true_means[0, 0])
        return priors

    monkeypatch.setattr(SimulatedMarket, "begin", recording)
    tiny(seed=0, validations=1)
    compare("trio", "kg", episodes=16, seed=0, horizon=4)
    # Three agents share the validation episodes, and two share those of the comparison.
    assert len(drawn) - len(set(drawn)) == 2 + 1


@pytest.mark.parametrize(
    ("algorithm", "settings"),
    [
        ("ppo", {"scenario": "random", "ad_counts": [2, 5], "horizons": [3, 4]}),
        ("ppo", {"imitation_steps": 256}),
        ("a2c", {"network": "stock"}),
        ("recurrent-ppo", {}),
        ("ppo", {"network": "gru"}),
    ],
)
def test_a_resumed_run_ends_exactly_as_an_unbroken_one(tiny, monkeypatch, algorithm, settings):
    whole = tiny(algorithm, "whole", **settings)
    fail_on_call(monkeypatch, run_module.Run, "_learn", 4)
    with pytest.raises(KeyboardInterrupt, match="--resume"):
        tiny(algorithm, **settings)
    resumed = train(algorithm, out=whole.with_name("run"), resume=True)
    np.testing.assert_equal(outcome(resumed), outcome(whole))


@pytest.mark.parametrize(("step", "call"), [("write_checkpoint", 1), ("publish", 3)])
def test_a_run_resumes_from_before_its_first_checkpoint_and_from_after_its_last(
    tiny, monkeypatch, step, call
):
    whole = tiny(name="whole")
    fail_on_call(monkeypatch, run_module, step, call)
    with pytest.raises(KeyboardInterrupt):
        tiny()
    np.testing.assert_equal(outcome(tiny(resume=True)), outcome(whole))


def test_dqn_resumes_with_a_new_replay_buffer(tiny, monkeypatch):
    fail_on_call(monkeypatch, Learner, "learn", 4)
    with pytest.raises(KeyboardInterrupt):
        tiny("dqn")
    assert [steps for steps, _ in curve(tiny("dqn", resume=True))] == [128, 256, 384]


@pytest.mark.usefixtures("no_picture")
def test_a_killed_run_resumes(tmp_path):
    run, config = tmp_path / "run", tmp_path / "config.toml"
    config.write_text("horizon = 4\nsteps = 2560\nround_steps = 64\nvalidations = 1")
    command = [sys.executable, "-m", "corads_train", "train", "ppo", "--config", config]
    with subprocess.Popen([*command, "--out", run]) as process:
        while process.poll() is None and not (run / "checkpoint.npz").exists():
            time.sleep(0.01)
        process.kill()
    assert read_checkpoint(run / "checkpoint.npz").steps < 2560
    assert curve(train(out=run, resume=True))[-1][0] == 2560
    assert not list(run.glob(".*.partial"))


def test_seeds_differ(tiny):
    first, second = (load_policy(tiny(name=f"{seed}", seed=seed)).weights for seed in (0, 1))
    assert not np.array_equal(first["own.weight"], second["own.weight"])


@pytest.mark.parametrize(
    ("wishes", "message"),
    [
        ({}, "already holds a run.*--resume"),
        ({"resume": True, "steps": 999}, "steps = 384, not 999"),
        ({"resume": True, "algorithm": "a2c"}, "algorithm 'ppo', not 'a2c'"),
        ({"resume": True, "scenario": "pair"}, "another scenario: trio"),
        ({"resume": True, "horizon": 5}, "another scenario: trio, 3 ads, 4 steps"),
    ],
)
def test_a_run_is_never_overwritten(tiny, wishes, message):
    run = tiny()
    before = contents(run)
    with pytest.raises(InputError, match=message):
        tiny(**wishes)
    assert contents(run) == before


def test_a_folder_with_other_files_is_left_as_it_is(tiny, tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(InputError, match="not empty"):
        tiny(name=".")
    with pytest.raises(InputError, match="no run to resume"):
        tiny(name=".", resume=True)
    assert [path.name for path in tmp_path.iterdir()] == ["notes.txt"]


def test_two_processes_cannot_train_in_one_folder(tiny):
    with claimed(tiny()), pytest.raises(InputError, match="Another process"):
        tiny(resume=True)


@pytest.mark.parametrize(
    ("name", "damage", "message"),
    [
        ("checkpoint.npz", lambda path: path.write_bytes(path.read_bytes()[:999]), "is damaged"),
        ("checkpoint.npz", lambda path: path.unlink(), "lost its checkpoint.npz"),
        ("checkpoint.npz", lambda path: shutil.copy(path.with_name("policy.npz"), path), "key"),
        ("run.json", lambda path: path.write_text("{}"), "run.json is damaged"),
        ("run.json", lambda path: path.write_text('{"format": 4}'), "Upgrade corads-gym"),
        (
            "run.json",
            lambda path: path.write_text(path.read_text().replace('"width": 8', '"width": 9')),
            "does? not fit the network",
        ),
    ],
)
def test_a_damaged_run_is_reported_and_keeps_its_policy(tiny, name, damage, message):
    run = tiny()
    damage(run / name)
    policy = (run / "policy.npz").read_bytes()
    with pytest.raises(InputError, match=message):
        train(out=run, resume=True)
    assert (run / "policy.npz").read_bytes() == policy


def test_training_goes_on_without_tensorboard(tiny, monkeypatch):
    monkeypatch.setitem(sys.modules, "torch.utils.tensorboard", None)
    with pytest.warns(UserWarning, match="no TensorBoard log"):
        assert len(curve(tiny())) == 3


@pytest.mark.usefixtures("no_picture")
@pytest.mark.parametrize("name", ["shared", "stock", "lstm"])
def test_a_stored_run_of_format_1_resumes(formats, tmp_path, name):
    run = shutil.copytree(formats / f"run-1-{name}", tmp_path / "run")
    record, before = json.loads((run / "run.json").read_text()), curve(run)
    train(record["algorithm"], out=run, resume=True)
    assert curve(run)[:-1] == before
    assert curve(run)[-1][0] == record["settings"]["steps"]
