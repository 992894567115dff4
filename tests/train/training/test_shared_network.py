import numpy as np
import pytest
import torch
from stable_baselines3 import PPO

from corads_agents import make_agent
from corads_agents.policies.learned import pretrained_policy
from corads_gym import FEATURE_NAMES, CorrelatedAdsVectorEnv, InputError
from corads_train import CorrelatedAdsVecEnv, SharedPolicy
from corads_train.training.shared_network import AdScorer
from corads_train.training.slates import SlateDistribution


@pytest.fixture(scope="module")
def model():
    env = CorrelatedAdsVecEnv(2, observation="features")
    return PPO(SharedPolicy, env, n_steps=32, seed=0, policy_kwargs={"width": 8}, device="cpu")


def features(num_ads):
    env = CorrelatedAdsVectorEnv(6, "random", num_ads=num_ads, observation="features")
    return torch.tensor(env.reset(seed=0)[0]).reshape(6, num_ads, len(FEATURE_NAMES))


@torch.no_grad()
def outputs(model, features):
    flat = features.flatten(1)
    return model.policy.get_distribution(flat).distribution.probs, model.policy.predict_values(flat)


@pytest.mark.parametrize("num_ads", [1, 5, 40])
def test_reordering_any_number_of_ads_reorders_the_choice_and_keeps_the_value(model, num_ads):
    order = np.random.default_rng(0).permutation(num_ads)
    chances, value = outputs(model, features(num_ads))
    torch.testing.assert_close(
        outputs(model, features(num_ads)[:, order]), (chances[:, order], value)
    )


def test_absent_ads_are_never_chosen_and_change_nothing(model):
    chances, value = outputs(model, features(4))
    padded = torch.cat([torch.zeros_like(features(2)), features(4)], dim=1)
    expected = torch.cat([torch.zeros(6, 2), chances], dim=1)
    torch.testing.assert_close(outputs(model, padded), (expected, value))
    assert model.policy.get_distribution(padded.flatten(1)).entropy().isfinite().all()


def test_sb3_saves_and_loads_it(model, tmp_path):
    model.save(tmp_path / "model.zip")
    loaded = PPO.load(tmp_path / "model.zip", device="cpu")
    torch.testing.assert_close(outputs(loaded, features(5)), outputs(model, features(5)))


def test_another_observation_is_refused():
    with pytest.raises(InputError, match='observation="features"'):
        PPO(SharedPolicy, CorrelatedAdsVecEnv(2), device="cpu")


@pytest.mark.parametrize("scenario", ["people", "clusters"])
def test_learned_equals_the_torch_model(scenario):
    weights = pretrained_policy().weights
    scorer = AdScorer(*weights["embed.weight"].shape)
    scorer.load_state_dict({name: torch.tensor(array) for name, array in weights.items()})
    env = CorrelatedAdsVectorEnv(4, scenario, observation="features")
    agent = make_agent("learned", env, seed=0)
    observation, info = env.reset(seed=0)
    agent.reset(info)
    for _ in range(env.problem.horizon):
        expected = scorer(torch.tensor(observation).reshape(4, -1, len(FEATURE_NAMES))).detach()
        np.testing.assert_allclose(agent.scores(), expected, rtol=1e-4, atol=1e-4)
        observation, _, _, _, info = env.step(agent.act())
        agent.observe(info)


def test_slates_are_drawn_as_often_as_their_probability_says():
    torch.manual_seed(0)
    scores = torch.tensor([0.5, 0.3, 0.2]).log().expand(20_000, 3)
    distribution = SlateDistribution(2).proba_distribution(scores)
    slates = distribution.sample()
    assert (slates[:, 0] != slates[:, 1]).all()
    chosen = (slates == torch.tensor([1, 2])).all(dim=1)
    assert chosen.float().mean().item() == pytest.approx(0.3 * 0.2 / 0.7, abs=0.01)
    assert distribution.log_prob(slates)[chosen][0].exp().item() == pytest.approx(0.3 * 0.2 / 0.7)
    assert distribution.mode()[0].tolist() == [0, 1]
