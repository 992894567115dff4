"""A user's agent earns its score: no object of it meets two plays of one record."""

import random
import threading
from functools import partial

import numpy as np
import pandas as pd
import pytest
import torch

from corads_agents import Agent, BeliefAgent, SplittingAgent, make_agent
from corads_agents.policies.upper_bounds import BayesUcb
from corads_train import backtest, compare, replay_tests, sweep

TABLE = np.random.default_rng(0).normal(5 + np.arange(4) / 4, 1, (16, 4))


def experiments(dates=2):
    rng = np.random.default_rng(0)
    rows = [
        (f"2025-01-{1 + test % dates:02}", test, 900 + 10 * test, rng.integers(10, 50))
        for test in range(6)
        for _ in range(3)
    ]
    return pd.DataFrame(rows, columns=["date", "test", "impressions", "clicks"])


def replay(agents):
    return replay_tests(experiments(), agents, test_column="test")


class Counting:
    """A batched agent that tells `met` how many episodes each of its objects has played."""

    observation, met = "payoff", None

    def __init__(self, problem=None):
        self.episodes = 0

    def reset(self, info):
        self.ads = np.zeros(len(info["mean"]), int)
        self.episodes += len(self.ads)
        self.met.append(self.episodes)

    def act(self, observation):
        return self.ads

    def observe(self, info):
        pass


@pytest.mark.parametrize("is_one_object", [False, True])
@pytest.mark.parametrize(
    "study",
    [
        lambda agents: backtest({"a": TABLE[:10], "b": TABLE[2:12]}, agents),
        lambda agents: compare("pair", agents, episodes=5, truth={"means": [4, 6]}),
        lambda agents: compare("pair", agents, episodes=5, truth={"covariance": 0}),
    ],
)
def test_an_object_meets_one_play_of_a_record(study, is_one_object, monkeypatch):
    monkeypatch.setattr(Counting, "met", [])
    only = Counting()
    assert not study({"mine": (lambda problem: only) if is_one_object else Counting}).failures
    assert len(Counting.met) >= 5
    assert set(Counting.met) == {1}


def test_one_object_that_cannot_be_copied_is_refused():
    only = Counting()
    only.lock = threading.Lock()
    assert "new agent at each call" in backtest(TABLE, {"a": lambda problem: only}).failures["a"]


def test_a_splitter_meets_each_test_once_and_on_the_draws_of_the_built_in_agents():
    met = []

    class Equal(SplittingAgent):
        def evaluate(self, available):
            met.append(self.traffic.tolist())
            return np.ones(available.shape)

    result = replay([Equal, "even"])
    # Each test has a round of its own size.
    assert {(len(sizes), len(set(sizes))) for sizes in met} == {(3, 3)}
    np.testing.assert_array_equal(result.clicks["Equal"], result.clicks["even"])


class Greedy(BeliefAgent):
    def evaluate(self, available):
        return self.belief.mean + 1e-9 * np.arange(available.shape[1])


class Pooling(Greedy):
    def evaluate(self, available):
        return np.broadcast_to(super().evaluate(available).mean(axis=0), available.shape).copy()


def test_pooling_a_batch_gains_nothing_and_an_honest_agent_keeps_its_score():
    found = backtest(TABLE, [Greedy, Pooling, "myopic"]).datasets["payoffs"].payoffs
    np.testing.assert_allclose(found["Pooling"], found["Greedy"])
    np.testing.assert_allclose(found["myopic"], found["Greedy"])


@pytest.mark.parametrize(
    ("scenario", "noise"),
    [("slots", {}), ("pages", {"degrees": 3}), ("arrivals", {}), ("delayed", {}), ("drift", {})],
)
def test_episodes_that_are_played_apart_are_those_of_the_batch(scenario, noise):
    def in_one_batch(problem, seed):
        return make_agent("bayes-ucb", problem, seed)

    class Apart(BayesUcb):
        pass

    count = 5 if scenario in ("pages", "delayed", "drift") else 20
    rng = np.random.default_rng(0)
    truth = {"means": rng.normal(5, 1, (3, count)), **noise}
    settings = {"truth": truth, "mean": rng.normal(5, 1, count), "horizon": 15, "episodes": 4}
    found = compare(scenario, [Apart, in_one_batch], **settings).outcomes
    for figure in ("payoff", "regret", "curve"):
        np.testing.assert_allclose(*(getattr(found[n], figure) for n in ("Apart", "in_one_batch")))


def test_objects_that_share_what_they_learn_are_named_beside_the_answer():
    class Sharing:
        shown = np.zeros(4)

        def choose(self):
            return np.argmin(self.shown)

        def update(self, ad, payoff):
            self.shown[ad] += payoff

    result = backtest(TABLE, [Sharing, Greedy])
    assert result.to_dict()["may_share_state"] == ["Sharing"]
    assert "Do not trust the score of Sharing" in " ".join(str(result).split())


class Fixed:
    """Its choices never change, so only its model can show what its objects share."""

    def __init__(self, model):
        self.model = model

    def choose(self):
        return 0

    def update(self, ad, payoff):
        self.model[ad] += payoff


def test_a_shared_model_is_found_though_it_has_settled_and_a_log_is_not_one():
    array, tensor, table, log = np.zeros(2), torch.zeros(2), {0: 0.0, 1: 0.0}, []

    class Logging(Fixed):
        def update(self, ad, payoff):
            log.append(payoff)

    agents = {
        "closure": lambda problem: Fixed(array),
        "argument": partial(Fixed, model=tensor),
        "default": lambda problem, model=table: Fixed(model),
        "own": lambda problem: Fixed(np.zeros(2)),
        "logging": lambda problem: Logging(None),
    }
    result = compare("pair", agents, episodes=2, horizon=3, truth={"means": [4, 6]})
    assert result.to_dict()["may_share_state"] == ["closure", "argument", "default"]
    assert "closure may have seen payoffs" in " ".join(str(result).split())


def test_a_sweep_and_a_replay_name_them_too(tmp_path, monkeypatch):
    class Unseeded(SplittingAgent):
        def evaluate(self, available):
            return np.random.default_rng().random(available.shape)

    assert replay([Unseeded, "even"]).to_dict()["may_share_state"] == ["Unseeded"]
    (tmp_path / "counter.py").write_text(
        "from itertools import count\nSTEPS = count()\nclass Next:\n"
        "    def __init__(self, step): pass\n"
        "    def choose(self): return min(next(STEPS), 3)\n"
        "    def update(self, ad, payoff): pass\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    assert "did not earn" in str(sweep("step", [1], "counter:Next", payoffs=TABLE))


class TorchPlayer:
    def __init__(self, num_ads):
        self.logits = torch.randn(num_ads)

    def choose(self):
        return torch.distributions.Categorical(logits=self.logits).sample()

    def update(self, ad, payoff):
        pass


class GlobalDraws(Agent):
    def evaluate(self, available):
        shape = available.shape
        return torch.rand(shape).numpy() + np.random.rand(*shape) * random.random()  # noqa: NPY002


class TorchBatch(Counting):
    met = []  # noqa: RUF012

    def act(self, observation):
        return torch.randint(2, (len(observation),))


@pytest.mark.parametrize("agent", [TorchPlayer, GlobalDraws, TorchBatch])
def test_global_generators_follow_the_seed_and_are_put_back(agent):
    def regret(seed):
        result = compare("pair", {"mine": agent}, episodes=6, horizon=10, seed=seed)
        return result.outcomes["mine"].regret.tolist()

    first = regret(0)
    torch.manual_seed(99)
    state = torch.get_rng_state()
    assert regret(0) == first != regret(1)
    assert torch.equal(torch.get_rng_state(), state)
