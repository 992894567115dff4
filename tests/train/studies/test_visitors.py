"""Back-tests on a table of visitors, and studies of the scenario with features."""

import json
import re

import numpy as np
import pandas as pd
import pytest

from corads_agents import Agent
from corads_gym import InputError
from corads_train import backtest_visitors, compare, report, sweep

EXAMPLE = "examples/simulated-visitors.csv"
CONTEXT = ["device", "age", "past spend", "hour"]


def numbered(rows=60):
    """Each row's features and payoffs tell which row it is."""
    place = np.random.default_rng(0).permutation(rows)
    gappy = np.where(place % 3, 100.0 + place, np.nan)
    return pd.DataFrame({"x": place, "y": gappy, "a": place % 5, "b": place % 7})


def test_an_agent_sees_each_row_once_and_nothing_of_later_rows_or_other_ads():
    episodes = []

    class Witness:
        def __init__(self, problem):
            assert not problem.prior_known
            assert (problem.prior.mean == 0).all()
            self.seen = []

        def choose(self, context):
            place, value, is_missing = context
            earlier = [100 + each for each in self.seen if each % 3]
            assert is_missing == (place % 3 == 0)
            assert value == pytest.approx(np.mean(earlier or [0]) if is_missing else 100 + place)
            return 1

        def update(self, ad, payoff, context):
            assert payoff == context[0] % 7
            self.seen.append(context[0])
            if len(self.seen) == 55:
                episodes.append(np.array(self.seen))

    result = backtest_visitors(numbered(), [Witness], context=["x", "y"], horizon=55, episodes=7)
    assert result.failures == {}
    assert [len(set(each)) for each in episodes] == [55] * 7
    assert len({tuple(each) for each in episodes}) == 7
    regrets = [(np.maximum(each % 5, each % 7) - each % 7).sum() for each in episodes]
    assert result.outcomes["Witness"].regret.tolist() == regrets
    assert result.outcomes["best-single-ad"].regret.tolist() == regrets


def test_an_agent_cannot_learn_the_rows_from_its_other_episodes():
    class Pooling(Agent):
        def evaluate(self, available):
            assert len(available) == 1
            return np.zeros(available.shape)

    class Remembering:
        paid = {}  # noqa: RUF012

        def choose(self, context):
            return int(self.paid.get(context[0], 9) < 2)

        def update(self, ad, payoff, context):
            self.paid[context[0]] = payoff

    result = backtest_visitors(numbered(), [Pooling, Remembering], context=["x", "y"], episodes=5)
    assert (result.failures, result.to_dict()["may_share_state"]) == ({}, ["Remembering"])


def test_an_ad_with_no_payoff_cannot_be_shown_and_less_can_be_better():
    frame = pd.DataFrame({"x": [0, 1] * 20, "a": [1, np.nan] * 20, "b": 2, "c": [9, 8] * 20})
    result = backtest_visitors(frame, ["random"], context="x", minimise=True, episodes=2)
    assert result.outcomes["golden"].payoff.tolist() == [-60, -60]
    assert result.outcomes["best-single-ad"].regret.tolist() == [0, 0]


def test_the_command_ranks_reports_and_resumes_alike_on_any_workers(corads, root, tmp_path):
    command = ["backtest", root / EXAMPLE, "--context", *CONTEXT, "--json"]
    command += ["--horizon", 400, "--episodes", 6, "--agents", "matcher", "linucb", "ucb1"]
    first = corads(*command, "--out", tmp_path)
    agents = first.json["agents"]
    assert "7 features from 'device'" in first.err
    assert [*agents] == ["matcher", "linucb", "ucb1", "best-single-ad", "golden"]
    assert agents["matcher"]["gain_interval"][0] > 100
    assert json.loads((tmp_path / "results.json").read_text())["agents"] == agents
    assert "Reused 10 of 10 blocks" in corads(*command, "--out", tmp_path).err
    parallel = corads(*command, "--jobs", 2).json["agents"]
    assert [each["regret"] for each in parallel.values()] == [a["regret"] for a in agents.values()]
    assert "best single ad" in report(tmp_path).read_text()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--horizon", 5], "Add --context or --best-column"),
        (["--context", *CONTEXT, "--horizon", 1501], "Make it at most 1,500"),
        (["--context", *CONTEXT, "--agents", "planner"], "needs a prior.*Use matcher"),
        (["--context", *CONTEXT, "--rounds", 3], "tests or visitors"),
    ],
)
def test_mistakes_name_their_fix(flags, message, corads, root):
    result = corads("backtest", root / EXAMPLE, *flags)
    assert result.code == 2
    assert re.search(message, " ".join(result.err.split()))


def test_a_comparison_on_visitors_has_a_report_and_no_simple_regret(tmp_path):
    result = compare("visitors", episodes=4, horizon=30, out=tmp_path)
    assert (result.failures, result.left_out) == ({}, {})
    assert result.to_dict()["agents"]["linucb"]["simple_regret"] is None
    assert "4 features" in str(result)
    assert "for the average visitor" in (tmp_path / "report.html").read_text()
    with pytest.raises(InputError, match="visitors with features"):
        compare("visitors", precise=True)


def test_workers_change_no_result_on_visitors():
    alone, shared = (compare("visitors", "linucb", episodes=60, horizon=20, jobs=j) for j in (1, 2))
    assert (alone.outcomes["linucb"].regret == shared.outcomes["linucb"].regret).all()


def test_a_sweep_varies_the_features():
    swept = sweep(vary="context", values=[0, 1, 8], scenario="pair", episodes=200, horizon=60)
    regrets = [each.outcomes["planner"].regret.mean() for each in swept.results]
    assert regrets == sorted(regrets)
    assert "linucb" in swept.agents
