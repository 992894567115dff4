import gymnasium as gym
import numpy as np
import pytest

from corads_agents import make_agent
from corads_gym import Prior, Problem

PAYOFFS = [np.array([1.0, 2.0, 6.0]), np.array([4.0, 2.0])]
PLAYS = np.array([3, 2])
MEANS = np.array([3.0, 3.0])
SQUARES = np.array([41.0, 20.0])


def taught(name, shift=0.0):
    agent = make_agent(name, Problem(2, 100, prior=Prior(2 + shift, [[1, 0.5], [0.5, 1]], 4)), 0)
    for ad, payoffs in enumerate(PAYOFFS):
        for payoff in payoffs:
            agent.update(ad, payoff + shift)
    return agent


def test_ucb1_scales_its_bonus_by_the_noise():
    bonus = np.sqrt(2 * np.log(6) / PLAYS)
    np.testing.assert_allclose(taught("ucb1").scores(), MEANS + 2 * bonus)
    np.testing.assert_allclose(taught("ucb1,scale=1").scores(), MEANS + bonus)


@pytest.mark.parametrize(("literal", "growth"), [("false", np.log(5)), ("true", 5)])
@pytest.mark.parametrize("name", ["ucb1-normal", "ucb1-normal-cor"])
def test_the_normal_index_is_the_papers(name, literal, growth):
    agent = taught(f"{name},forced=0,literal={literal}")
    centre = agent.belief.mean[0] if name.endswith("cor") else MEANS
    root = np.sqrt(16 * (SQUARES - PLAYS * centre**2) / (PLAYS - 1) * growth / PLAYS)
    np.testing.assert_allclose(agent.scores(), centre + root)


def test_a_negative_root_is_clamped_and_the_sample_variance_ignores_shifts():
    shifted = taught("ucb1-normal-cor,forced=0", shift=-100)
    np.testing.assert_allclose(shifted.scores(), shifted.belief.mean[0])
    name = "ucb1-normal-cor,forced=0,variance=sample"
    np.testing.assert_allclose(taught(name, shift=1e9).scores() - 1e9, taught(name).scores(), 1e-5)


def test_forced_plays_go_to_the_least_played_ad_or_literally_to_the_first():
    assert taught("ucb1-normal").act() == 1
    assert taught("ucb1-normal,literal=true").act() == 0


def test_training_periods_count_as_plays():
    payoffs = np.random.default_rng(0).gamma(2, size=(300, 2))
    env = gym.make("CorrelatedAdsReplay-v0", payoffs=payoffs)
    history, info = payoffs[:60], env.reset()[1]
    bonuses = {
        "ucb1": history.std() * np.sqrt(2 * np.log(3)),
        "ucb1-normal": np.sqrt(16 * history.var(axis=0, ddof=1) * np.log(120) / 60),
    }
    for name, bonus in bonuses.items():
        agent = make_agent(name, env)
        agent.reset(info)
        np.testing.assert_allclose(agent.scores(), history.mean(axis=0) + bonus)
