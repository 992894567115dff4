"""No result outlives the code behind it, and workers follow the caller."""

import importlib
import os
import shutil
import signal
import sys

import pytest

import corads_gym
from corads_agents import make_agent
from corads_gym import InputError, InputWarning
from corads_train import compare
from corads_train.errors import WorkerError
from corads_train.studies import runner

AGENT = """
from corads_agents import make_agent

def make(problem, seed):
    {}
    return make_agent(NAME, problem, seed)
"""
JOB = {"scenario": "pair", "episodes": 20, "horizon": 9}


@pytest.fixture
def project(tmp_path, monkeypatch):
    """A folder with the agent `mine.agent:make`, which takes its choice from another module."""
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine/__init__.py").touch()
    (tmp_path / "mine/agent.py").write_text(AGENT.format("from .choice import NAME"))
    (tmp_path / "mine/choice.py").write_text("from my_settings import NAME")
    (tmp_path / "my_settings.py").write_text("NAME = 'kg'")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    yield tmp_path
    forget()


def forget():
    for name in ("mine", "mine.agent", "mine.choice", "my_settings"):
        sys.modules.pop(name, None)
    importlib.invalidate_caches()


def regret(agent="mine.agent:make", **options):
    return compare(agents={"it": agent}, **JOB, **options).outcomes["it"].regret.tolist()


@pytest.mark.parametrize(
    "line",
    [
        "from .choice import NAME",
        "from mine import choice; NAME = choice.NAME",
        "NAME = __import__('my_settings').NAME",
    ],
)
def test_a_change_in_an_imported_module_is_noticed(project, line):
    (project / "mine/agent.py").write_text(AGENT.format(line))
    assert regret(out="out") == regret("kg")
    (project / "my_settings.py").write_text("NAME = 'random'")
    forget()
    with pytest.raises(InputError, match=r"their code.*--fresh"):
        regret(out="out")
    assert regret(out="out", fresh=True) == regret("random")


def test_code_that_changed_after_its_import_is_pointed_out(project):
    regret()
    (project / "my_settings.py").write_text("NAME = 'random'")
    with pytest.warns(InputWarning, match="my_settings.py has changed"):
        regret()


def test_reuse_is_counted_and_ends_with_the_version(project, corads, monkeypatch):
    command = ("compare", "--scenario=toy", "--agents=kg", "--episodes=9", "--out=out")
    assert "Reused" not in corads(*command).out
    assert "Reused 2 of 2 blocks" in corads(*command, "--json").err
    assert runner.package_version().startswith(f"{corads_gym.__version__} ")
    monkeypatch.setattr(runner, "package_version", lambda: "9.0")
    assert "differ in: version" in corads(*command).err
    (project / "out/notes.txt").write_text("mine")
    again = corads(*command, "--fresh")
    assert again.code == 0
    assert "Reused" not in again.out
    assert len(list((project / "out/blocks").iterdir())) == 2
    assert (project / "out/notes.txt").exists()


def test_workers_follow_a_change_of_folder_and_of_code(project, formats, monkeypatch):
    assert regret(jobs=2) == regret("kg")
    (project / "my_settings.py").write_text("NAME = 'random'")
    forget()
    assert regret(jobs=2) == regret("random")
    shutil.copytree(formats / "run-1-shared", project / "later/run")
    monkeypatch.chdir(project / "later")
    assert regret("run", jobs=2) == regret("run")


def test_a_killed_worker_is_one_line_and_finished_blocks_are_kept(tmp_path):
    here = os.getpid()

    def doomed(problem):
        if os.getpid() != here:
            os.kill(os.getpid(), signal.SIGKILL)
        return make_agent("kg", problem)

    with pytest.raises(WorkerError, match=r"^A worker process was killed.*fewer --jobs.*$"):
        compare(agents=["kg", "ucb1", "myopic", doomed], jobs=2, out=tmp_path, **JOB)
    assert any((tmp_path / "blocks").iterdir())
