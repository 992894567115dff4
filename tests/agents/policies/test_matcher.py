"""What `matcher` learns, and what it does not depend on."""

import pickle

import numpy as np
import pytest

from corads_agents import make_agent
from corads_agents.policies.matcher import Matcher
from corads_agents.regression.tuning import Tuning
from corads_gym import Prior, Problem

SMALL = Tuning(memory=128, exact_rows=64, centres=24, fitted_centres=16)


def problem_for(contexts, payoffs):
    steps, num_ads = payoffs.shape
    prior = Prior(0, np.eye(num_ads), 1)
    return Problem(num_ads, steps, prior=prior, context=contexts.shape[1], prior_known=False)


def play(agent, contexts, payoffs):
    """The agent, and its choices."""
    if isinstance(agent, str):
        agent = make_agent(agent, problem_for(contexts, payoffs), seed=0)
    ads = []
    for context, row in zip(contexts, payoffs, strict=True):
        ads.append(agent.act(context=context))
        agent.update(ads[-1], row[ads[-1]])
    return agent, np.array(ads)


def regret(means, ads):
    return (means.max(axis=1) - means[np.arange(len(ads)), ads]).sum()


def test_it_finds_the_features_that_matter_and_how_they_act():
    rng = np.random.default_rng(0)
    contexts = rng.normal(size=(700, 6))
    means = np.column_stack([contexts[:, 0], 2 * np.cos(2 * contexts[:, 1]), -contexts[:, 0]])
    payoffs = means + rng.normal(0, 0.3, means.shape)
    agent, ads = play("matcher", contexts, payoffs)
    found = agent.models[0].hyperparameters
    assert found.linear.argmax() == 0
    assert found.sharpness[1] > 10 * found.sharpness[2:].max()
    assert regret(means, ads) < 0.3 * regret(means, play("linucb", contexts, payoffs)[1])


def test_it_learns_how_far_the_ads_go_together():
    rng = np.random.default_rng(1)
    contexts = rng.normal(size=(300, 5))
    signal, noise = contexts @ rng.normal(size=(5, 1)), rng.normal(0, 0.3, (300, 2))

    def correlation(payoffs):
        shared = play("matcher", contexts, payoffs)[0].models[0].hyperparameters.shared
        return shared / (1 + shared)

    assert correlation(signal + noise) > 0.8
    assert correlation(signal * [1, -1] + noise) < -0.8


def test_features_that_are_noise_cost_little():
    rng = np.random.default_rng(2)
    totals = {"matcher": 0, "matcher,features=false": 0}
    for _ in range(4):
        contexts, payoffs = rng.normal(size=(600, 8)), rng.normal([0, 0.3, 0.6, 1], 1, (600, 4))
        for name in totals:
            totals[name] += regret(payoffs, play(name, contexts, payoffs)[1])
    assert totals["matcher"] < 1.15 * totals["matcher,features=false"]


def test_no_unit_matters():
    rng = np.random.default_rng(3)
    contexts = rng.normal(size=(60, 3))
    payoffs = np.sin(contexts) + rng.normal(0, 0.2, (60, 3))
    rescaled = contexts * [1e20, 1e-12, 1] + [0, 0, 2000], 1e6 * payoffs - 3e6
    assert (play("matcher", contexts, payoffs)[1] == play("matcher", *rescaled)[1]).all()


def test_it_stops_growing_and_goes_on_learning():
    rng = np.random.default_rng(4)
    contexts = rng.normal(size=(4000, 2))
    # The feature is too weak to show in the rows that it remembers.
    means = 0.15 * contexts[:, :1] * [1, -1]
    payoffs = means + rng.normal(size=means.shape)
    agent = Matcher(problem_for(contexts, payoffs), seed=0, tuning=SMALL)
    play(agent, contexts[:200], payoffs[:200])
    early = len(pickle.dumps(agent))
    ads = play(agent, contexts[200:], payoffs[200:])[1]
    assert len(pickle.dumps(agent)) < 1.01 * early
    assert (ads[-1000:] == means[-1000:].argmax(axis=1)).mean() > 0.85


def test_it_shows_the_ads_in_turn_until_payoffs_differ_however_long_that_takes():
    contexts = np.random.default_rng(5).normal(size=(600, 2))
    payoffs = np.zeros((600, 3))
    payoffs[300:, 1] = 1
    agent = Matcher(problem_for(contexts, payoffs), seed=0, tuning=SMALL)
    ads = play(agent, contexts, payoffs)[1]
    assert np.bincount(ads[:300]).tolist() == [100, 100, 100]
    assert (ads[-100:] == 1).mean() > 0.9


@pytest.mark.parametrize("outlier", [1e30, -1e15])
def test_wild_values_break_nothing(outlier):
    rng = np.random.default_rng(6)
    contexts = np.column_stack([rng.normal(size=400), np.zeros(400), np.full(400, 7.0)])
    payoffs = np.column_stack([contexts[:, 0] > 0, contexts[:, 0] <= 0]) * 1.0
    contexts[[20, 150], 1] = outlier
    agent = Matcher(problem_for(contexts, payoffs), seed=0, tuning=SMALL)
    assert regret(payoffs, play(agent, contexts, payoffs)[1]) < 30
