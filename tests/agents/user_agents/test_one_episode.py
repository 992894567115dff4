"""Plain agents with `choose()` and `update(ad, payoff)`."""

import random
import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest

from corads_agents import make_agent
from corads_gym import Belief, InputError, InputWarning
from corads_train import backtest, compare


class Myopic:
    def __init__(self, problem):
        self.belief = Belief(problem.prior)

    def choose(self, available):
        return np.where(available, self.belief.mean[0], -np.inf).argmax()

    def update(self, ad, payoff):
        self.belief.update(ad, payoff)


class Dice:
    def choose(self):
        return (np.random.randint(5) + random.randrange(5)) % 5  # noqa: NPY002

    def update(self, ad, payoff):
        pass


class Seeded(Dice):
    def __init__(self, num_ads, rng):
        self.ad = rng.integers(num_ads)

    def choose(self):
        return self.ad


@pytest.mark.parametrize(
    "market", [{}, {"delay": 4}, {"schedule": [[0, 9], [5], [0, 20], [12]]}], ids=str
)
def test_it_plays_as_the_batched_agent_of_the_same_rule(market):
    agents = {"own": Myopic, "made": lambda problem: Myopic(problem), "built in": "myopic"}
    found = compare("random", agents, episodes=20, num_ads=4, horizon=30, **market).outcomes
    for name in ("own", "made"):
        np.testing.assert_allclose(found[name].regret, found["built in"].regret)


def test_it_plays_recorded_payoffs_and_a_single_environment():
    payoffs = np.random.default_rng(0).normal([5, 9], 1, (80, 2))
    assert backtest(payoffs, [Myopic, "random"]).ranking[0] == "Myopic"
    agent = make_agent(f"{__name__}:Myopic", gym.make("CorrelatedAds-v0", scenario="toy"))
    assert agent.act() == 0


@pytest.mark.parametrize("kind", [Dice, Seeded])
def test_its_chance_follows_the_seed_and_differs_between_episodes(kind):
    def regret(seed):
        truth = {"means": [0, 1, 2, 3, 4]}
        found = compare("people", {"a": kind}, episodes=30, horizon=5, truth=truth, seed=seed)
        return found.outcomes["a"].regret.tolist()

    state = random.getstate()
    assert regret(0) == regret(0) != regret(1)
    assert len(set(regret(0))) > 3
    assert random.getstate() == state


@pytest.mark.parametrize(
    ("scenario", "message"),
    [("arrivals", r"choose\(self, available\)"), ("slots", "slots"), ("clicks", "SplittingAgent")],
)
def test_what_it_cannot_play_is_refused(scenario, message):
    with pytest.raises(InputError, match=message):
        compare(scenario, [Dice])


def test_its_mistakes_are_named():
    assert "from 0 to 1" in compare("pair", [Dice], episodes=9).failures["Dice"]
    shared = Dice()
    assert "a new agent" in compare("people", {"a": lambda _: shared}, episodes=2).failures["a"]

    class Unseeded(Dice):
        def __init__(self):
            self.rng = np.random.default_rng(0)

    with pytest.warns(InputWarning, match="takes no seed"):
        compare("people", [Unseeded], episodes=2, horizon=2)


def test_a_class_of_the_main_script_plays_on_several_cores():
    script = """
from corads_train import compare
class Last:
    def __init__(self, num_ads): self.ad = num_ads - 1
    def choose(self): return self.ad
    def update(self, ad, payoff): pass
found = compare("pair", [Last], episodes=4, jobs=2, truth={"means": [3, 1]})
print(found.outcomes["Last"].regret.mean())
"""
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert done.stdout == "240.0\n"


def test_an_ad_may_be_any_array_that_holds_one_whole_number():
    import torch

    class LikeJax:
        shape = ()

        def item(self):
            return 2

    class Fixed:
        def __init__(self, ad):
            self.choose, self.update = lambda: ad, lambda ad, payoff: None

    def choice(ad):
        return compare("people", {"a": lambda problem: Fixed(ad)}, episodes=2, horizon=2)

    for ad in (torch.tensor(2), torch.tensor([2]), np.array(2), LikeJax()):
        assert choice(ad).outcomes["a"].first_choices.tolist() == [[2], [2]]
    for ad in (torch.tensor(2.5), torch.tensor([1, 2])):
        assert "number of an available ad" in choice(ad).failures["a"]
