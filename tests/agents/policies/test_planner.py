import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from corads_agents import make_agent
from corads_agents.policies.gittins_index import gittins_bonus
from corads_agents.policies.planner import Constants, planner_scores
from corads_gym import Belief, Prior, Problem, load_scenario
from corads_train import compare


def test_the_kernel_equals_the_formula():
    priors, _ = load_scenario("random", num_ads=6).prior.draw(np.random.default_rng(0), 1)
    (mean,), (covariance,), (noise,) = priors
    c, leader, own = Constants(), mean.argmax(), covariance.diagonal()
    gap = (mean - mean.max()) / noise**0.5
    gap_spread = np.sqrt((own + own[leader] - 2 * covariance[leader]).clip(0) / noise) + 1e-6
    weight = (
        np.exp(np.exp(c.log_decay) * gap / gap_spread)
        * (gap_spread / (gap_spread + 1)) ** c.spread_power
    )
    crowd = np.log1p(weight.sum() - weight[leader])
    weight[leader] = np.exp(c.log_leader_weight)
    others = weight * (1 - np.eye(6))
    shared = np.average(covariance, axis=1, weights=others)
    spread = np.average((covariance - shared[:, None]) ** 2, axis=1, weights=others)
    pull = c.pull + c.pull_per_crowd * crowd
    leverage = np.sqrt((own - pull * shared) ** 2 + np.exp(c.log_teaching) * spread) / own
    bonus = gittins_bonus(own[None] / noise, 50)[0] * leverage**c.leverage_power
    expected = gap + np.exp(c.log_boost + c.log_boost_per_crowd * crowd) * bonus
    found = planner_scores(Belief(priors), 50, np.ones((1, 6), bool), c)
    np.testing.assert_allclose(found[0], expected, atol=1e-8)


@settings(max_examples=20)
@given(st.sampled_from(["people", "clusters"]), st.floats(-1000, 1000), st.floats(-6, 9))
def test_chooses_the_same_when_payoffs_are_shifted_or_rescaled(scenario, shift, log_scale):
    prior, scale = load_scenario(scenario).prior, 10**log_scale
    moved = Prior(scale * (prior.mean + shift), scale**2 * prior.covariance, scale**2)
    envs = gym.make_vec("CorrelatedAds-v0", 10, scenario=scenario)
    plain = make_agent("planner", envs, seed=0)
    other = make_agent("planner", Problem(prior.num_ads, 120, 10, moved), seed=0)
    envs.reset(seed=0)
    for _ in range(120):
        ads = plain.act()
        assert (other.act() == ads).all()
        payoffs = envs.step(ads)[1]
        plain.update(ads, payoffs), other.update(ads, scale * (payoffs + shift))


@pytest.mark.parametrize(("scenario", "episodes"), [("people", 12_000), ("random", 8000)])
def test_has_less_regret_than_kg(scenario, episodes):
    found = compare(scenario, ["planner", "kg"], episodes=episodes).to_dict()
    assert found["best"] == "planner"
    assert found["agents"]["kg"]["p_value"] < 0.001
