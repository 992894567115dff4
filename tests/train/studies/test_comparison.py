import csv
import json

import numpy as np
import pytest

from corads_gym import InputError
from corads_train import compare

# Mean regret and its standard error, from a separate, simple implementation.
REFERENCE = {
    "pair": (10_000, {"myopic": (12.45, 0.14), "kg": (5.24, 0.05)}),
    "people": (
        6000,
        {
            "random": (114.3, 1.0),
            "myopic": (23.7, 0.2),
            "ucb1": (22.19, 0.04),
            "kg": (11.26, 0.07),
            "kg,correlation=false": (14.8, 0.2),
        },
    ),
    "clusters": (
        1500,
        {
            "random": (134.6, 0.8),
            "myopic": (71.0, 1.1),
            "ucb1": (73.9, 0.3),
            "kg": (33.5, 0.5),
            "kg,correlation=false": (44.8, 0.5),
        },
    ),
    "catalogue": (40, {"myopic": (175, 6), "ucb1": (276, 5), "kg": (107, 4)}),
    "independent": (500, {"ucb1": (90.4, 0.7), "kg": (62, 3)}),
}


@pytest.mark.parametrize("scenario", REFERENCE)
def test_regret_agrees_with_a_separate_implementation(scenario):
    episodes, expected = REFERENCE[scenario]
    agents = compare(scenario, list(expected), episodes=episodes).to_dict()["agents"]
    for name, (regret, error) in expected.items():
        found = agents[name]
        assert abs(found["regret"] - regret) < 3 * np.hypot(error, found["regret_se"]), name


@pytest.mark.parametrize(
    ("scenario", "episodes", "limit"), [("people", 30_000, 11.6), ("clusters", 8000, 34.5)]
)
def test_vi_cors_defaults_meet_their_targets(scenario, episodes, limit):
    assert compare(scenario, "vi-cor", episodes=episodes).outcomes["vi-cor"].regret.mean() <= limit


def test_all_agents_meet_the_same_means_and_noise():
    outcomes = compare("random", episodes=30, horizon=20).outcomes
    assert not outcomes["golden"].regret.any()
    for outcome in outcomes.values():
        np.testing.assert_allclose(outcome.payoff + outcome.regret, outcomes["golden"].payoff)


def test_the_seed_alone_fixes_an_agents_numbers():
    def regrets(agents, **arguments):
        found = compare("people", agents, episodes=1500, horizon=30, **arguments)
        return found.outcomes["vi-cor"].regret

    alone = regrets("vi-cor")
    assert (alone == regrets(["random", "vi-cor", "kg"], jobs=2)).all()
    assert set(alone) & set(regrets("vi-cor", seed=1)) == {0}
    assert set(alone[1000:]) & set(alone[:1000]) == {0}


def test_says_when_agents_tie():
    assert "a and b tie for the least" in str(compare("toy", {"a": "kg", "b": "kg"}, episodes=9))


def test_says_when_forced_plays_fill_the_horizon():
    short = compare("people", "ucb1-normal-cor", episodes=20)
    assert "100% of its steps were forced plays, so it does no better than random" in str(short)
    long = compare("people-long", "ucb1-normal-cor", episodes=20).to_dict()
    assert 0.2 < long["agents"]["ucb1-normal-cor"]["forced_share"] < 0.3


def test_a_users_agent_sees_beliefs_and_nothing_hidden():
    seen = set()

    class Greedy:
        def __init__(self, problem):
            self.num_ads = problem.num_ads

        def act(self, observation):
            return observation[:, : self.num_ads].argmax(axis=1)

        def observe(self, info):
            seen.update(key for key in info if not key.startswith("_"))

        reset = observe

    outcomes = compare("toy", {"mine": Greedy, "theirs": "myopic"}, episodes=200).outcomes
    assert (outcomes["mine"].regret == outcomes["theirs"].regret).all()
    assert seen == {"mean", "covariance", "noise_variance", "horizon", "ad", "payoff"}


@pytest.mark.parametrize("agents", [["kg", "myopic"], ["golden"]])
def test_one_episode_of_one_step_with_one_ad_has_no_interval(agents):
    result = compare(agents=agents, episodes=1, horizon=1, covariance=[[1]])
    assert result.to_dict()["agents"][agents[0]]["regret_se"] is None
    assert "nan" not in str(result)


def test_saved_results_hold_every_episode_and_are_not_overwritten(tmp_path):
    result = compare("toy", "kg", episodes=5)
    result.save(tmp_path)
    with pytest.raises(InputError, match="already holds results"):
        compare("toy", "myopic", episodes=5).save(tmp_path)
    assert json.loads((tmp_path / "results.json").read_text()).items() >= result.to_dict().items()
    rows = csv.DictReader((tmp_path / "episodes.csv").read_text().splitlines())
    saved = [float(row["regret"]) for row in rows if row["agent"] == "kg"]
    assert saved == result.outcomes["kg"].regret.tolist()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"agents": []}, "agents is empty"),
        ({"agents": ["kg", "kg"]}, "twice"),
        ({"agents": {"golden": "kg"}}, "oracle's name"),
        ({"agents": "vi-cor,depth=3,samples=32", "episodes": 10_000}, "hours for 10,000 episode"),
        ({"episodes": 0}, "episodes must be at least 1"),
        ({"seed": -1}, "seed must be at least 0"),
        ({"jobs": 0}, "jobs must be 1 or more"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        compare(**arguments)
