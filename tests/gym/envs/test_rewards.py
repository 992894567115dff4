import numpy as np
import pytest

from corads_agents import make_agent
from corads_gym import CorrelatedAdsVectorEnv, InputError

EPISODES, HORIZON = 20_000, 8
BEST_FIRST = ["kg", "thompson", "random"]


def returns(agent_name, reward):
    env = CorrelatedAdsVectorEnv(EPISODES, "trio", horizon=HORIZON, reward=reward)
    agent = make_agent(agent_name, env, seed=0)
    agent.reset(env.reset(seed=0)[1])
    total, paid = np.zeros(EPISODES), np.zeros(EPISODES)
    for _ in range(HORIZON):
        _, rewards, _, _, info = env.step(agent.act())
        agent.observe(info)
        total += rewards
        paid += info["payoff"]
    return total, paid


@pytest.mark.parametrize(("reward", "offset"), [("payoff", 0), ("expected", 0), ("shaped", 5)])
def test_every_reward_ranks_policies_as_the_payoff_does(reward, offset):
    means = []
    for name in BEST_FIRST:
        total, paid = returns(name, reward)
        error = total + HORIZON * offset - paid
        assert abs(error.mean()) <= 4 * error.std() / EPISODES**0.5
        means.append(total.mean())
    assert means == sorted(means, reverse=True)


def test_the_reward_changes_neither_payoffs_nor_choices():
    paid = [returns("kg", reward)[1] for reward in ("payoff", "expected", "shaped")]
    np.testing.assert_array_equal(paid[0], paid[1])
    np.testing.assert_array_equal(paid[0], paid[2])


def test_on_the_toy_example_the_first_shaped_reward_is_the_exact_action_value_less_a_constant():
    env = CorrelatedAdsVectorEnv(2, "toy", reward="shaped")
    env.reset(seed=0)
    np.testing.assert_allclose(env.step(np.arange(2))[1] + 2, [3.2053610, 4.7319295], atol=1e-6)


def test_an_unknown_reward_is_refused():
    with pytest.raises(InputError, match="Did you mean 'shaped'"):
        CorrelatedAdsVectorEnv(1, reward="shape")
