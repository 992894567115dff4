"""The docs' examples run, their commands parse, and their links and tables are true."""

import importlib
import re
import runpy
import shlex
import shutil
from pathlib import Path

import pandas as pd
import pytest

from corads_agents import agent_names
from corads_gym import InputError, load_scenario, scenario_names
from corads_gym.envs.rewards import order_preserving_rewards
from corads_train import compare, record
from corads_train.cli import build_parser
from corads_train.studies.comparison.run import SPLITTERS
from corads_train.studies.suite.problems import PROBLEMS

ROOT = Path(__file__).parent.parent
PAGES = {"README": ROOT / "README.md"} | {
    path.relative_to(ROOT / "docs").with_suffix("").as_posix(): path
    for path in (ROOT / "docs").rglob("*.md")
}


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", PAGES[page].read_text(), re.DOTALL)


@pytest.fixture
def project_folder(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.usefixtures("project_folder")
@pytest.mark.parametrize(
    "page",
    [
        "README",
        "first-steps/researchers",
        "how-to/live-agent",
        "how-to/logs",
        "how-to/own-agent",
        "how-to/own-scenario",
        "how-to/plan-with-copies",
        "how-to/record",
        "how-to/visitors",
        "reference/comparisons",
        "reference/environments",
        "reference/markets",
        "reference/suite",
        "reference/truth",
    ],
)
def test_the_python_examples_run_and_print(page, capsys):
    for block in blocks(page, "python"):
        exec(block, {})
    assert re.search(r"\d\.\d", capsys.readouterr().out)


@pytest.mark.usefixtures("project_folder")
@pytest.mark.parametrize("page", ["first-steps/analysts", "how-to/logs"])
def test_the_pages_for_analysts_print_what_they_show(corads, page):
    lines = "".join(blocks(page, "sh")).splitlines()
    results = [corads(*shlex.split(line)[1:]) for line in lines]
    assert [result.code for result in results] == [0, 0]
    printed = " ".join(word for result in results for word in result.out.split())
    for shown in blocks(page, "text"):
        assert " ".join(shown.split()) in printed


def test_the_readmes_advice_needs_no_clone_and_prints_what_it_shows(corads, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    results = [corads(*shlex.split(line)[1:]) for line in blocks("README", "sh")[1].splitlines()]
    [shown] = blocks("README", "text")
    assert " ".join(shown.split()) in " ".join(results[-1].out.split())


def test_the_readmes_table_repeats_the_leaderboard():
    board = PAGES["results/leaderboard"].read_text().replace("*", "").replace("`", "")
    regrets = {}
    for table in re.findall(r"(?:^\|.*\n)+", board, re.MULTILINE)[:2]:
        headers, _, *rows = (re.split(r" *\| *", line)[1:-1] for line in table.splitlines())
        regrets |= {(row[0], headers[i]): row[i] for row in rows for i in range(1, len(row))}
    lines = re.findall(r"\(`([\w-]+)`\) \| (.*) \|", PAGES["README"].read_text())
    assert {name for name, problem in PROBLEMS.items() if problem.is_open} <= dict(lines).keys()
    for name, line in lines:
        best = "vi-cor,drift=0.3,reversion=0.03" if name == "bursts" else PROBLEMS[name].best
        agents = ["trained on the problem", best, "vi-cor", "ucb1-normal-cor"]
        assert re.findall(r"[\d.]+ ± [\d.]+", line) == [regrets[agent, name] for agent in agents]


@pytest.mark.usefixtures("project_folder")
def test_the_how_to_on_visitors_starts_as_it_shows(corads):
    [command] = blocks("how-to/visitors", "sh")
    result = corads(*shlex.split(command)[1:], "--episodes", 2, "--json").json
    shown = re.findall(r"^(\S+)  +[\d,.]+ ±", blocks("how-to/visitors", "text")[0], re.MULTILINE)
    assert shown[0] == result["best"]
    assert set(shown) == set(result["agents"])


def test_the_example_agent_and_scenario_file_play(corads, project_folder, monkeypatch):
    (project_folder / "optimist.py").write_text(blocks("how-to/own-agent", "python")[1])
    (project_folder / "shoes.toml").write_text(blocks("how-to/own-scenario", "toml")[0])
    monkeypatch.syspath_prepend(project_folder)
    agents = ["--agents", "optimist:Optimist", "random", "--json"]
    for command in ("compare --scenario shoes.toml", "backtest examples/simulated-payoffs.csv"):
        assert corads(*command.split(), *agents).json["best"] == "optimist:Optimist"


def test_the_readme_leads_to_every_page():
    linked = set(re.findall(r"\(docs/([\w/-]+)\.md", PAGES["README"].read_text()))
    assert linked == set(PAGES) - {"README"}


@pytest.mark.parametrize("page", sorted(PAGES))
def test_commands_parse_and_links_lead_somewhere(page):
    for line in "".join(blocks(page, "sh")).splitlines():
        if line.startswith("corads "):
            assert build_parser().parse_args(shlex.split(line, comments=True)[1:]).command
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", PAGES[page].read_text()):
        target = PAGES[page].parent / file if file else PAGES[page]
        assert target.exists(), file
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", t).replace(" ", "-") for t in titles]


@pytest.mark.parametrize(
    "package", ["corads_gym", "corads_gym.reading", "corads_agents", "corads_train"]
)
def test_the_reference_names_every_export(package):
    module = importlib.import_module(package)
    section = PAGES["api"].read_text().partition(f"## `{package}`")[2].partition("\n## ")[0]
    names = dir(module) if package == "corads_train" else module.__all__
    assert [name for name in names if not re.search(rf"`{name}[`(]", section)] == []


def test_the_leaderboard_and_the_page_beside_it_have_every_agent_and_problem():
    def names(page):
        return set(re.findall(r"`([\w-]+)`", PAGES[f"results/{page}"].read_text()))

    assert set(agent_names()) - {"golden", *SPLITTERS} <= names("leaderboard")
    played = {problem.scenario_name for problem in PROBLEMS.values()}
    assert {*SPLITTERS, *scenario_names()} - played <= names("scenarios")


def test_the_docs_state_the_suite_as_it_is():
    reference, board = (PAGES[p].read_text() for p in ("reference/suite", "results/leaderboard"))
    for name, problem in PROBLEMS.items():
        facts = f"`{problem.scenario_name}`.* {problem.episodes:,} . `{problem.best}`"
        assert re.search(rf"^. `{name}` .*{facts}", reference, re.MULTILINE), name
        state = "open" if problem.is_open else "close to solved"
        assert re.search(rf"^. `{name}` .* {state} .$", board, re.MULTILINE), name


def test_the_example_learns_from_a_log(tmp_path):
    example = runpy.run_path(str(ROOT / "examples" / "sequence_model.py"))
    record("people", episodes=1000, horizon=15, out=tmp_path / "log.parquet")
    model = example["fit"](pd.read_parquet(tmp_path / "log.parquet"), updates=150)
    agents = {"model": example["as_agent"](model), "random": "random"}
    outcomes = compare("people", agents, episodes=500, horizon=15).outcomes
    assert outcomes["model"].regret.mean() < 0.5 * outcomes["random"].regret.mean()


def test_the_table_of_combinations_is_true():
    options = {
        "drift": 0.1,
        "burst": {},
        "schedule": [[0]] * 5,
        "delay": 2,
        "slots": 2,
        "pages": 2,
        "context": 2,
        "budgets": 120,
    }

    def problem(base, *names):
        sized = {"num_ads": 5} | {name: options[name] for name in names}
        try:
            return load_scenario(base, **sized).problem()
        except InputError:
            return None

    rows = {
        f"With `{a}`": [a != b and bool(problem("people", a, b)) for b in options] for a in options
    }
    rows["On `random` or `linear` priors"] = [bool(problem("random", name)) for name in options]
    for reward in ("expected", "shaped"):
        sound = [reward in order_preserving_rewards(problem("people", name)) for name in options]
        rows[f'`reward="{reward}"`'] = sound
    for title, expected in rows.items():
        line = PAGES["reference/markets"].read_text().partition(f"| {title} |")[2].splitlines()[0]
        assert [cell.strip() == "yes" for cell in line.split("|")[:-1]] == expected, title
