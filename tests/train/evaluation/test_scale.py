"""Blocks: on several cores or a cluster, after a kill, and beside an agent that fails."""

import os
import signal
import subprocess
import sys
import time
from types import SimpleNamespace

import numpy as np
import pytest

from corads_agents import BeliefAgent, make_agent
from corads_gym import InputError
from corads_train import backtest, compare
from corads_train.evaluation import workers
from corads_train.studies.comparison import run as comparison

JOB = {"scenario": "clusters", "episodes": 6000, "horizon": 10}


def regrets(result, name):
    return result.outcomes[name].regret.tolist()


def test_a_cluster_gives_the_same_results_though_a_worker_is_killed(tmp_path):
    from distributed import LocalCluster

    here, victim = os.getpid(), tmp_path / "victim"

    def doomed(problem, seed):
        """Thompson sampling, but the first worker to build it is killed."""
        if os.getpid() != here and not victim.exists():
            victim.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return make_agent("thompson", problem, seed)

    expected = compare(agents=["thompson", "ucb1"], **JOB)
    shape = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(host="127.0.0.1", local_directory=tmp_path, **shape) as cluster:
        found = compare(agents=["ucb1", doomed], scheduler=cluster.scheduler_address, **JOB)
    assert victim.exists()
    assert regrets(found, "doomed") == regrets(expected, "thompson")
    assert regrets(found, "ucb1") == regrets(expected, "ucb1")


@pytest.mark.parametrize("joins_late", [False, True])
def test_a_worker_of_another_version_is_refused(joins_late):
    from distributed import Client, LocalCluster

    here = os.getpid()

    def upgrade():
        import corads_gym

        corads_gym.__version__ = "9.9"

    def upgrading(problem):
        if os.getpid() != here:
            upgrade()
        return make_agent("random", problem, 0)

    shape = {"n_workers": 1, "threads_per_worker": 1, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(host="127.0.0.1", **shape) as cluster, Client(cluster) as client:
        if not joins_late:
            client.run(upgrade)
        with pytest.raises(InputError, match=r"runs corads-gym 9\.9 .* same version"):
            compare("toy", upgrading if joins_late else "kg", scheduler=cluster.scheduler_address)


def test_a_cluster_with_no_workers_says_how_to_start_one(monkeypatch):
    from distributed import LocalCluster

    monkeypatch.setattr(workers, "_CLUSTER_SECONDS", 1)
    with (
        LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster,
        pytest.raises(InputError, match="dask worker"),
    ):
        compare("toy", "kg", scheduler=cluster.scheduler_address)


STALLING = """
import glob, os, time
from corads_agents import make_agent

def agent(problem, seed):
    if os.environ.get("STALL") and len(glob.glob("out/blocks/*")) > 3:
        open("stalled", "w").close()
        time.sleep(300)
    return make_agent("thompson", problem, seed)
"""


def test_a_killed_comparison_resumes_from_its_finished_blocks(tmp_path, monkeypatch):
    (tmp_path / "stalling.py").write_text(STALLING)
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    command = [sys.executable, "-m", "corads_train", "compare", "--out", "out"]
    command += [f"--{key}={value}" for key, value in JOB.items()]
    with subprocess.Popen(
        [*command, "--agents=stalling:agent"], env=os.environ | {"STALL": "1"}
    ) as run:
        while not (tmp_path / "stalled").exists() and run.poll() is None:
            time.sleep(0.05)
        run.kill()
    finished = sorted((tmp_path / "out/blocks").iterdir())
    assert len(finished) == 4
    finished[0].write_bytes(b"cut short")

    with pytest.raises(InputError, match=r"another configuration \(they differ in: seed\)"):
        compare(agents="stalling:agent", out="out", seed=1, **JOB)
    played, play = [], comparison.play
    monkeypatch.setattr(comparison, "play", lambda *given: played.append(1) or play(*given))
    resumed = compare(agents="stalling:agent", out="out", **JOB)
    assert len(played) == 2 * 5 - 3
    assert regrets(resumed, "stalling:agent") == regrets(
        compare(agents="thompson", **JOB), "thompson"
    )

    (tmp_path / "stalling.py").write_text(STALLING.replace("thompson", "kg"))
    with pytest.raises(InputError, match="agents, or their code"):
        compare(agents="stalling:agent", out="out", **JOB)


def choosing(choice):
    class Mine:
        def __init__(self, problem):
            self.count = problem.num_envs

        def act(self, observation):
            return np.full(self.count, choice())

        def observe(self, info):
            pass

        reset = observe

    return Mine


@pytest.mark.parametrize("jobs", [1, 2])
def test_agents_that_fail_are_named_and_the_others_are_kept(jobs):
    class Unscored(BeliefAgent):
        def evaluate(self, available):
            return self.belief.mean.argmax(axis=1)

    agents = {
        "raises": choosing(lambda: 1 / 0),
        "invalid": choosing(lambda: -1),
        "unborn": lambda problem: {}["key"],
        "unbatched": lambda _: SimpleNamespace(reset=id, observe=id, act=lambda _: 0),
        "unscored": Unscored,
        "kg": "kg",
    }
    result = compare("toy", agents, episodes=50, jobs=jobs)
    assert result.failures["raises"].startswith("ZeroDivisionError")
    assert "out of range" in result.failures["invalid"]
    assert "plays 50 episodes at once" in result.failures["unbatched"]
    assert "a score for each episode and ad" in result.failures["unscored"]
    assert "unborn failed, and has no results: KeyError" in str(result)
    assert regrets(result, "kg") == regrets(compare("toy", "kg", episodes=50), "kg")


def test_a_backtest_keeps_the_others_too():
    payoffs = np.random.default_rng(0).gamma(2, size=(20, 3))
    result = backtest(payoffs, {"invalid": choosing(lambda: 3), "ucb1": "ucb1"})
    assert (list(result.failures), result.ranking) == (["invalid"], ("ucb1",))


def test_the_command_exits_1_when_an_agent_fails(corads, tmp_path, monkeypatch):
    (tmp_path / "broken_agent.py").write_text("def make(problem):\n    raise OSError('no model')\n")
    monkeypatch.syspath_prepend(tmp_path)
    result = corads("compare", "--scenario=toy", "--agents", "kg", "broken_agent:make", "--json")
    assert (result.code, result.json["best"]) == (1, "kg")
    assert "the agent 'broken_agent:make' failed: OSError: no model" in result.err
