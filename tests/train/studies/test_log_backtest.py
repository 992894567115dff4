from functools import partial
from typing import ClassVar

import numpy as np
import pandas as pd
import pytest

import corads_train
from corads_agents import Agent
from corads_gym import InputError

backtest_log = partial(corads_train.backtest_log, propensity_column="chance")


class AlwaysB(Agent):
    def evaluate(self, available):
        return np.tile([0.0, 1, 0], (len(available), 1))


def test_it_ranks_agents_as_they_would_have_done_live(shop_log):
    agents = ["linucb", "thompson", "random", AlwaysB]
    result = backtest_log(shop_log(8000), agents, context="device", episodes=4)
    figures = result.to_dict()["agents"]
    assert result.ranking[0] == "linucb"
    assert figures["linucb"]["payoff"] == pytest.approx(1.9, abs=0.12)
    assert figures["random"]["payoff"] == pytest.approx(2.3 / 3, abs=0.12)
    # In the log itself b pays 0.4, as it went mostly to those whom it does not suit.
    assert figures["AlwaysB"]["payoff"] == pytest.approx(1, abs=0.12)
    assert all(kept == pytest.approx(784, abs=60) for kept in result.kept_rows.values())
    assert result.to_dict()["warnings"] == []
    assert "these ignore them: thompson." in str(result)


def test_an_agent_learns_only_the_kept_rows_and_each_of_them_once(shop_log):
    log, seen = shop_log(600), []

    class Spy:
        def __init__(self, seed):
            self.rng = np.random.default_rng(seed)
            seen.append([])

        def choose(self, context):
            self.last = int(self.rng.integers(3)), context[0]
            return self.last[0]

        def update(self, ad, payoff, context):
            assert (ad, context[0]) == self.last
            seen[-1].append(("abc"[ad], payoff, context[0]))

    result = backtest_log(log, Spy, context="age", episodes=2)
    plays = [rows for rows in seen if rows][-2:]
    assert result.kept_rows == {"Spy": np.mean([len(rows) for rows in plays])}
    for rows in plays:
        assert len(set(rows)) == len(rows)
        assert set(rows) <= set(zip(log["ad"], log["payoff"], log["age"], strict=True))


def test_the_intervals_allow_for_the_logs_own_luck(shop_log):
    held = 0
    for seed in range(60):
        log = shop_log(600, seed, effect=0).query("device == 'desktop'")
        found = backtest_log(log, AlwaysB, episodes=5).to_dict()["agents"]
        low, high = found["AlwaysB"]["payoff_interval"]
        held += low <= 1 <= high
    assert held >= 54


def test_an_agent_cannot_pick_among_visitors_who_keep_their_ad(shop_log):
    class Picky:
        """Once it knows a visitor's ad, it names that only for those who pay well."""

        def __init__(self):
            self.known = {}

        def choose(self, context):
            return self.known.get(context[0], 0)

        def update(self, ad, payoff, context):
            self.known[context[0]] = int(payoff < 0.5)

    visitors = shop_log(3000).assign(user_id=np.arange(3000) + 1000)
    found = backtest_log(pd.concat([visitors] * 8), Picky, context="age", episodes=4).to_dict()
    assert found["agents"]["Picky"]["payoff"] == pytest.approx(0.5, abs=0.15)
    assert "only one row of each is played: 3,000 of the 24,000" in found["warnings"][0]

    redrawn = shop_log(3000).assign(user_id=np.arange(3000) // 5 + 1000)
    assert backtest_log(redrawn, "random", episodes=2).to_dict()["rows"] == 3000


def test_a_handful_of_kept_rows_ranks_no_agent(shop_log):
    result = backtest_log(shop_log(100), ["ucb1", "random"])
    assert "too short to rank agents" in str(result)
    for figures in result.to_dict()["agents"].values():
        assert figures["p_value"] is figures["payoff_interval"] is None
    assert result.plot().axes


def test_one_rare_draw_does_not_throw_the_log_away(shop_log):
    log = shop_log(3000)
    log.loc[0, "chance"] = 0.01
    assert backtest_log(log, "random", episodes=2).kept_rows["random"] > 250


def test_the_horizon_caps_the_rows_and_few_get_a_warning(shop_log):
    found = backtest_log(shop_log(3000), "ucb1", horizon=40).to_dict()
    assert found["agents"]["ucb1"]["kept_rows"] == pytest.approx(40, abs=6)
    assert "keeps only about 40 rows" in found["warnings"][0]


def test_it_warns_of_an_agent_that_the_log_cannot_follow(shop_log):
    log = shop_log(4000).query("device == 'desktop' or ad != 'b'")
    [warning] = backtest_log(log, AlwaysB, episodes=2).to_dict()["warnings"]
    assert warning.startswith("'AlwaysB' kept far from")


def test_an_agent_that_remembers_across_plays_is_named(shop_log):
    class Hoarder:
        paid: ClassVar = np.zeros(3)

        def choose(self):
            return int(self.paid.argmin())

        def update(self, ad, payoff):
            self.paid[ad] += payoff

    found = backtest_log(shop_log(600), Hoarder, episodes=2).to_dict()
    assert found["may_share_state"] == ["Hoarder"]


@pytest.mark.parametrize(
    ("agents", "options", "message"),
    [
        ("golden", {}, "no log holds"),
        ("splitter", {}, "splitter"),
        ({"logged": "random"}, {}, "another name"),
        ("random", {"episodes": 1}, "episodes"),
    ],
)
def test_bad_input_names_the_fix(shop_log, agents, options, message):
    with pytest.raises(InputError, match=message):
        backtest_log(shop_log(100), agents, **options)


def test_the_command_says_how_many_rows_each_kept(corads, shop_log, tmp_path):
    shop_log(600).query("device == 'desktop'").to_csv(tmp_path / "log.csv", index=False)
    words = ["backtest", tmp_path / "log.csv", "--randomised", "--episodes", 2]
    assert "rows kept" in corads(*words, "--out", tmp_path / "out").out
    narrowed = [*words, "--exclude", "a", "--agents", "ucb1", "--json"]
    found = corads(*narrowed)
    assert found.json["ads"] == ["b", "c"]
    assert found.json["agents"]["ucb1"]["kept_rows"] == pytest.approx(120, abs=25)
    assert found.json == corads(*narrowed, "--jobs", 2).json
    assert corads(*words, "--best-column", "mine").code == 2
