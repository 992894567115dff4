import gymnasium as gym
import numpy as np
import pytest

from corads_agents import make_agent
from corads_agents.policies import vi_cor
from corads_agents.solvers import lookahead
from corads_gym import InputError, Problem, checks, load_scenario

EXACT = {2: [3.2053610, 4.7319295], 3: [6.66482, 8.67848]}


def problem(name, num_envs=None, **overrides):
    scenario = load_scenario(name, **overrides)
    return Problem(scenario.num_ads, scenario.horizon, num_envs, scenario.prior)


@pytest.mark.parametrize("horizon", [2, 3])
def test_converges_to_the_exact_values_of_the_toy_example(horizon):
    errors = []
    for samples in (8, 64, 1024):
        toy = problem("toy", 8, horizon=horizon)
        agent = make_agent("vi-cor", toy, seed=0, depth=horizon - 1, samples=samples)
        errors.append(np.abs(agent.scores() - EXACT[horizon]).mean())
    assert errors[0] > 3 * errors[1] > 9 * errors[2]
    assert errors[2] < 0.005


def algorithm_1(mean, covariance, noise, steps_left, draws):
    """The paper's pseudocode, one belief at a time."""
    if not draws:
        return mean + (steps_left - 1) * mean.max()
    values = mean.copy()
    for ad in range(len(mean)):
        c, d = covariance[ad], covariance[ad, ad] + noise
        for payoff in mean[ad] + np.sqrt(d) * draws[0]:
            after = mean + c * (payoff - mean[ad]) / d, covariance - np.outer(c, c) / d
            later = algorithm_1(*after, noise, steps_left - 1, draws[1:])
            values[ad] += later.max() / len(draws[0])
    return values


@pytest.mark.parametrize("numbers", [2**21, 10])
@pytest.mark.parametrize("depth", [0, 1, 2, 3])
def test_equals_the_papers_pseudocode_in_any_memory(depth, numbers, monkeypatch):
    monkeypatch.setattr(lookahead, "_MOST_NUMBERS", numbers)
    priors, _ = load_scenario("random", num_ads=3).prior.draw(np.random.default_rng(0), 2)
    draws = [np.array([[-z, 0, z], [-2 * z, 0, 2 * z]]) for z in (1.0, 0.7, 1.2)[:depth]]
    mean, covariance, noise = priors
    beliefs = lookahead.Beliefs(mean[:, None], covariance, noise, np.ones((2, 3), bool))
    values = vi_cor.sampled_values(beliefs, 9, draws)
    for b in range(2):
        expected = algorithm_1(mean[b], covariance[b], noise[b], 9, [each[b] for each in draws])
        np.testing.assert_allclose(values[b, 0], expected)


def test_depth_one_approaches_the_knowledge_gradient():
    people = problem("people", mean=[5, 5.2, 4.9, 5.1, 4.5])
    sampled = make_agent("vi-cor,samples=20000", people, seed=0).scores()
    np.testing.assert_allclose(sampled - 119 * 5.2, make_agent("kg", people).scores(), atol=0.02)


@pytest.mark.parametrize("num_ads", [1, 5, 310, 3000, checks.MAX_ADS])
def test_the_defaults_fit_the_work_budget(num_ads):
    agent = make_agent("vi-cor", Problem(num_ads, 120))
    assert (num_ads * agent._sample_count()) ** agent.depth * num_ads <= vi_cor.WORK_BUDGET


@pytest.mark.parametrize("name", ["vi-cor,depth=6,samples=32", "vi-cor,depth=119"])
def test_hours_of_work_are_refused_with_the_estimate(name):
    with pytest.raises(InputError, match=r"would take about [\d,.e]+ hours.*lower depth"):
        make_agent(name, gym.make("CorrelatedAds-v0"))


def test_a_depth_past_the_horizon_is_the_whole_algorithm():
    deep, whole = (make_agent("vi-cor", problem("toy"), 0, depth=d).scores() for d in (50, 1))
    assert (deep == whole).all()
