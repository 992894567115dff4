"""The agents that survive a wrong prior."""

import pytest

from corads_agents import LiveAgent
from corads_gym import Prior
from corads_train import compare


def regrets(scenario, agents, episodes, **settings):
    found = compare(scenario, agents, episodes=episodes, **settings).outcomes
    return [found[agent].regret.mean() for agent in agents]


@pytest.mark.parametrize("truth", [{"mean": 8}, {"mean": -25}, {"covariance": 9}, {"degrees": 2.1}])
def test_it_beats_those_that_trust_or_ignore_the_prior(truth):
    ours, *others = regrets("people", ["adaptive", "planner", "ucb1"], 400, truth=truth)
    assert ours < 0.85 * min(others)


def test_it_costs_little_when_the_prior_is_right():
    ours, planner = regrets("people", ["adaptive", "planner"], 600, precise=True)
    assert planner < ours < 1.2 * planner


def test_it_catches_bursts_and_is_not_fooled_by_coin_flips():
    assert regrets("burst", ["adaptive"], 600)[0] < 60
    ours, textbook = regrets("bernoulli", ["adaptive", "beta-thompson"], 60)
    assert ours < textbook


def test_the_learned_one_is_far_ahead_of_the_planner_where_priors_are_wrong():
    learned, planner = regrets("misled", ["learned-adaptive", "planner"], 1000)
    assert learned < 0.9 * planner


@pytest.mark.parametrize(
    ("truth", "words"),
    [
        ({"noise_variance": 8}, "the noise variance is about"),
        ({"mean": 9}, "all ads pay about 4 more"),
        ({"drift": 0.05}, "the means drift"),
        ({"degrees": 2.1}, "the noise has long tails"),
        ({}, "seldom bore out"),
    ],
)
def test_it_says_which_part_of_the_model_is_wrong(truth, words):
    printed = str(compare("people", ["adaptive"], episodes=200, truth=truth))
    assert words in " ".join(printed.split())


def test_the_report_shows_that(tmp_path):
    compare("people", ["adaptive"], episodes=20, truth={"mean": 9}, out=tmp_path)
    assert "What adaptive found wrong" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(("name", "tries_both"), [("adaptive", True), ("planner", False)])
def test_live_it_sees_that_the_level_is_wrong(name, tries_both):
    agent, shown = LiveAgent(name, ads=["a", "b"], prior=Prior([1, 0], [[1, 0], [0, 1]], 1)), set()
    for step in range(8):
        shown.add(ad := agent.choose())
        agent.observe(ad, 20 + step % 3)
    assert (shown == {"a", "b"}) == tries_both


@pytest.mark.parametrize("name", ["adaptive", "learned-adaptive"])
def test_without_the_hint_of_jumps_it_knows_no_more_than_its_rivals(name):
    agents = [name, f"{name},jump_hint=false"]
    hinted, plain = regrets("burst", agents, 300)
    assert plain > hinted + 10
    hinted, plain = regrets("pair", agents, 20)
    assert plain == hinted
