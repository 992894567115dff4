import json
import shutil

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from corads_agents import BeliefAgent, UnsupportedProblemError
from corads_gym import InputError
from corads_train import compare, report, suite
from corads_train.results.significance import holm
from corads_train.studies.suite import problems
from corads_train.studies.suite.gaps import gaps_to_rivals, percent_change

QUICK = {"problems": ["correlation", "delay"], "episodes": 40}
MINE = """
import numpy as np

class Greedy:
    def __init__(self, num_ads):
        self.shown, self.paid = np.zeros(num_ads), np.zeros(num_ads)

    def choose(self):
        return np.argmax((self.paid + 7) / (self.shown + 1))

    def update(self, ad, payoff):
        self.shown[ad] += 1
        self.paid[ad] += payoff
"""


def test_version_1_never_changes():
    facts = [
        (name, each.scenario_name, *each.overrides.values(), each.episodes, each.best)
        for name, each in problems.PROBLEMS.items()
    ]
    assert problems.VERSION == 1
    assert facts == [
        ("optimum", "trio", 20_000, "optimal"),
        ("correlation", "people", 8000, "planner"),
        ("many-ads", "catalogue", 200, "planner"),
        ("long-horizon", "people-long", 1000, "planner"),
        ("wrong-prior", "misled", 5000, "adaptive"),
        ("bernoulli", "bernoulli", 50, 500, 800, "beta-gittins"),
        ("drift", "drift", 4000, "planner"),
        ("bursts", "burst", 4000, "ppo-burst"),
        ("delay", "delayed", 4000, "planner"),
        ("budgets", "budgets", 1500, "pacer"),
        ("visitors", "visitors", 400, "planner"),
    ]


def test_every_problem_plays_with_all_its_rivals():
    found = suite("myopic", episodes=2).to_dict()
    assert list(found["problems"]) == list(problems.PROBLEMS)
    assert found["failures"] == found["left_out"] == {}
    for problem in found["problems"].values():
        against = problem["agents"]["myopic"]["against"]
        assert [gap["rival"] for gap in against.values()] == [
            problem["best"],
            *problems.PAPER_AGENTS,
        ]
        assert {gap["verdict"] for gap in against.values()} == {"unclear"}


def test_a_gap_is_the_paired_difference_of_a_comparison():
    result = suite("thompson", **QUICK, seed=3)
    played = compare("delayed", ["thompson", "planner"], episodes=40, seed=3, precise=True).outcomes
    ours, theirs = played["thompson"].regret, played["planner"].regret
    against = result.to_dict()["problems"]["delay"]["agents"]["thompson"]["against"]
    assert against["best"]["gap"] == pytest.approx((ours - theirs).mean())
    assert against["best"]["percent"] == pytest.approx(100 * (ours.mean() / theirs.mean() - 1))
    assert [against[role]["verdict"] for role in ("best", "ucb1-normal-cor")] == ["behind", "ahead"]
    assert "is ahead on 0 problems and behind on 2" in str(result)
    assert "cannot be compared with the leaderboard" in str(result)
    assert result.to_frame()["best_gap"].tolist()[1] == against["best"]["gap"]


def test_on_budgets_regret_is_over_the_oracles():
    result = suite("planner", problems="budgets", episodes=20)
    outcomes, found = (
        result.comparisons["budgets"].outcomes,
        result.to_dict()["problems"]["budgets"],
    )
    assert found["golden_regret"] == outcomes["golden"].regret.mean() > 50
    total = found["agents"]["planner"]["regret"] + found["golden_regret"]
    assert total == pytest.approx(outcomes["planner"].regret.mean())


def test_the_command_lists_what_an_agent_cannot_play_and_resumes(corads, tmp_path, monkeypatch):
    (tmp_path / "mine_in_suite.py").write_text(MINE)
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    command = ["suite", "--agents", "mine_in_suite:Greedy", "--episodes", 4, "--out", "out"]
    command += ["--problems", "budgets,correlation"]
    first = corads(*command)
    assert first.code == 0
    assert "cannot play" in first.out
    assert "On budgets: Ads run out here" in first.out
    assert "Write choose(self, context, available)" in first.out
    stored = json.loads((tmp_path / "out" / "results.json").read_text())
    assert [path.name for path in (tmp_path / "out" / "figures").glob("*.png")] == ["suite.png"]

    next((tmp_path / "out" / "blocks").iterdir()).unlink()
    again = corads(*command, "--json")
    assert "Reused 8 of 9 blocks" in again.err
    assert again.json["problems"] == stored["problems"]
    assert "another configuration" in corads(*command, "--seed", 1).err


def test_an_agent_that_declines_or_fails_on_one_problem_keeps_the_others():
    class Picky(BeliefAgent):
        def start(self, opening):
            if self.problem.drift:
                raise UnsupportedProblemError("It takes the means to be fixed.")
            super().start(opening)

        def evaluate(self, available):
            return self.belief.mean * (1 // (10 - self.problem.delay) + 1)

    result = suite([Picky], problems=["correlation", "drift", "delay"], episodes=4)
    found = result.to_dict()["problems"]
    assert [name for name in found if found[name]["agents"]] == ["correlation"]
    assert result.left_out == {"Picky": "On drift: It takes the means to be fixed."}
    assert result.failures["Picky"].startswith("On delay: ZeroDivisionError")
    assert "It has no result on 2." in str(result)
    assert {text.get_text() for text in result.plot().axes[0].texts} == {"cannot play", "failed"}


def test_an_agent_declines_in_start_even_where_each_episode_has_its_own_prior():
    class Declining(BeliefAgent):
        def start(self, opening):
            raise UnsupportedProblemError("Not this one.")

        def evaluate(self, available):
            return self.belief.mean

    result = suite([Declining], problems="wrong-prior", episodes=2)
    assert (result.left_out, result.failures) == (
        {"Declining": "On wrong-prior: Not this one."},
        {},
    )


@pytest.mark.parametrize("hook", ["start", "advance"])
def test_an_interrupt_in_compiled_code_is_no_failure_of_the_agent(hook):
    def interrupted(*_):
        raise SystemError("returned a result with an exception set") from KeyboardInterrupt()

    methods = {hook: interrupted, "evaluate": lambda self, available: self.belief.mean}
    with pytest.raises(KeyboardInterrupt):
        suite([type("Stopped", (BeliefAgent,), methods)], **QUICK)


def test_a_placeholder_names_a_run_for_each_problem(formats, tmp_path):
    shutil.copytree(formats / "run-1-shared", tmp_path / "delay")
    result = suite({"trained": tmp_path / "{problem}"}, **QUICK)
    assert "There is no training run in" in result.left_out["trained"]
    alone = compare("delayed", {"trained": tmp_path / "delay"}, episodes=40, precise=True)
    regrets = (each.outcomes["trained"].regret for each in (alone, result.comparisons["delay"]))
    np.testing.assert_array_equal(*regrets)


def test_a_clear_lead_opens_a_problem(monkeypatch):
    itself = suite("planner", **QUICK)
    assert itself.to_dict()["problems"]["delay"]["state"] == "close to solved"
    assert "behind on 0. On 2, it is that agent." in " ".join(str(itself).split())
    weaker = problems.PROBLEMS["delay"]._replace(best="thompson")
    monkeypatch.setitem(problems.PROBLEMS, "delay", weaker)
    result = suite("planner", **QUICK)
    assert result.to_dict()["problems"]["delay"]["state"] == "open"
    assert "is ahead on 1 problem (delay)" in str(result)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"agents": "plannr"}, "Unknown agent 'plannr'"),
        ({"agents": "planner,depth=2"}, "Unknown planner option"),
        ({"agents": {"vi-cor": "myopic"}}, "plays 'vi-cor' itself"),
        ({"problems": ["burst"]}, "Unknown problem 'burst'.*bursts"),
        ({"problems": []}, "problems is empty"),
        ({"episodes": 0}, "at least 1"),
    ],
)
def test_a_mistake_is_refused_before_anything_is_written(arguments, message, tmp_path):
    with pytest.raises(InputError, match=message):
        suite(**QUICK | arguments, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_an_equal_agent_is_seldom_called_ahead_or_behind_on_any_problem():
    rng, rivals, wrong = np.random.default_rng(0), dict.fromkeys("abcdefghijk", "rival"), 0
    for _ in range(400):
        regrets = {p: {a: rng.exponential(size=60) for a in ("mine", "rival")} for p in rivals}
        wrong += any(
            gap.verdict != "unclear" for gap in gaps_to_rivals("mine", rivals, regrets).values()
        )
    assert 4 <= wrong <= 30


def test_the_interval_of_a_percentage_holds_even_for_a_large_gap():
    rng = np.random.default_rng(0)
    found = [percent_change(rng.normal(10, 1, 200), rng.exponential(1, 200)) for _ in range(400)]
    assert 0.92 < np.mean([abs(each.mean - 900) < each.margin for each in found]) < 0.98


def test_holm_on_worked_numbers():
    assert holm({"a": 0.04, "b": 0.01, "c": 0.03}) == pytest.approx(
        {"a": 0.06, "b": 0.03, "c": 0.06}
    )


@given(st.dictionaries(st.text(max_size=2), st.floats(0, 1)))
def test_holm_lies_between_no_correction_and_bonferronis(p_values):
    adjusted = holm(p_values)
    assert all(p <= adjusted[name] <= min(len(p_values) * p, 1) for name, p in p_values.items())


def test_a_stored_suite_is_redrawn(formats, tmp_path):
    page = report(shutil.copytree(formats / "suite-1", tmp_path / "suite")).read_text()
    assert "Against the best built-in agent" in page
