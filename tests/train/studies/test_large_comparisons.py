"""Agents and comparisons on hundreds of ads, and on more than a matrix can hold."""

import os
import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from corads_agents import BeliefAgent, make_agent
from corads_gym import Belief, InputError, Prior, checks, load_scenario
from corads_train import compare
from corads_train.studies.comparison import bundles

NINE = {"random", "myopic", "gittins", "planner", "thompson", "kg", "ucb1", "bayes-ucb", "gp-ucb"}


def test_nine_agents_play_the_warehouse_and_its_report_is_small(tmp_path):
    result = compare("warehouse", episodes=2, horizon=5, out=tmp_path)
    assert set(result.ranking) == NINE
    assert not result.failures
    assert max(path.stat().st_size for path in tmp_path.rglob("*.*")) < 400_000


def test_correlation_pays_where_most_ads_are_never_shown():
    agents = ["thompson", "thompson,correlation=false"]
    found = compare("warehouse", agents, episodes=8, num_ads=5000).to_dict()["agents"]
    assert found[agents[1]]["behind_best_interval"][0] > 0


@pytest.mark.parametrize("name", ["planner", "kg,shortlist=400", "gittins", "bayes-ucb"])
@pytest.mark.parametrize("delay", [0, 2])
def test_scores_from_factors_are_those_from_the_matrix(name, delay, monkeypatch):
    rng = np.random.default_rng(0)
    prior = {"factors": rng.normal(size=(30, 4)), "variances": rng.random(30)}
    # The two forms draw their true means and noise differently, so the payoffs are fixed.
    truth = {"means": rng.normal(size=30), "noise": lambda _, means: means + 0.5}
    scenario = load_scenario(mean=rng.normal(size=30), delay=delay, truth=truth, **prior)

    def play(name):
        envs = gym.make_vec("CorrelatedAds-v0", 2, scenario=scenario, observation="payoff")
        agent, scores = make_agent(name, envs, seed=0), []
        _, info = envs.reset(seed=0)
        agent.reset(info)
        for _ in range(12):
            ads = agent.act()
            scores.append(agent.scores())
            agent.observe(envs.step(ads)[4])
        return "factors" in info, scores

    by_matrix = play(name.partition(",")[0])
    monkeypatch.setattr(checks, "MAX_ADS", 10)
    by_factors = play(name)
    assert (by_matrix[0], by_factors[0]) == (False, True)
    assert_allclose(by_factors[1], by_matrix[1], rtol=1e-6, atol=1e-8)


def test_the_shortlist_holds_the_leader_and_a_hopeful_but_no_absent_ad():
    mean, variances = np.zeros(5000), np.full(5000, 0.01)
    mean[10], variances[[20, 30]] = 0.5, [4, 9]
    problem = load_scenario(mean=mean, variances=variances).problem()
    agent, mask = make_agent("kg,shortlist=4", problem, seed=0), np.arange(5000) != 30
    assert agent.act(mask=mask) == 20
    assert agent.act() == 30


class ReadsMatrix(BeliefAgent):
    def evaluate(self, available):
        return self.belief.covariance[:, 0]


@pytest.mark.parametrize("agent", ["vi-cor", "ids", "adaptive", "learned", ReadsMatrix])
def test_an_agent_that_needs_the_matrix_is_refused_with_those_that_do_not(agent):
    with pytest.raises(InputError, match="These agents play") as refusal:
        compare("warehouse", [agent])
    assert all(name in str(refusal.value) for name in NINE)


@pytest.mark.parametrize(
    "command", ["solve", "compare --precise", "compare --truth drift=0.1", "train ppo --out run"]
)
def test_commands_that_need_the_matrix_refuse(command, corads, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = corads(*command.split(), "--scenario", "warehouse")
    assert result.code == 2
    assert " ads" in result.err
    assert not list(tmp_path.iterdir())


def test_blocks_side_by_side_are_the_blocks_alone(monkeypatch):
    def regrets():
        found = compare("catalogue", ["gittins", "myopic"], episodes=40, horizon=15).outcomes
        return [outcome.regret for outcome in found.values()]

    sizes, play = [], bundles.play
    monkeypatch.setattr(bundles, "play", lambda *a: sizes.append(len(a[4]._draws)) or play(*a))
    together = regrets()
    assert max(sizes) > 1
    monkeypatch.setattr(bundles, "_BUNDLE_NUMBERS", 1)
    assert_allclose(regrets(), together, rtol=1e-12)


def test_an_agent_whose_belief_is_of_something_else_names_its_best_average():
    def rotation(problem):
        agent = make_agent("ucb1", problem, seed=0)
        agent.belief = Belief(Prior(0, np.eye(3), 1))
        return agent

    def plain(problem):
        return make_agent("ucb1", problem, seed=0)

    found = compare("people", [rotation, plain], episodes=50).outcomes
    assert_array_equal(found["rotation"].simple_regret, found["plain"].simple_regret)


def test_a_command_says_that_it_compiles_and_only_then(tmp_path):
    command = [sys.executable, "-m", "corads_train", "compare", "--agents", "random"]
    settings = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    notices = [
        subprocess.run(
            [*command, "--episodes", "2"], env=settings, capture_output=True, text=True, check=True
        ).stderr.count("compiling")
        for _ in range(2)
    ]
    assert notices == [1, 0]
