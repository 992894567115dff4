"""Each algorithm really learns, and what it saves is what it learnt."""

import numpy as np
import pytest
import torch

from corads_agents import make_agent
from corads_agents.policies.trained import Trained
from corads_gym import CorrelatedAdsVectorEnv, load_scenario
from corads_gym.seeding import Stream, derive_seed
from corads_train import compare, train
from corads_train.evaluation.loop import simulator
from corads_train.training.learner import Learner
from corads_train.training.normalised_env import NormalisedEnv
from corads_train.training.recipes.recipe import new_recipe
from corads_train.training.regret import step_with_regret, underlying_reward
from corads_train.training.schedule import Schedule

NETWORKS = [
    ("ppo", "shared"),
    ("ppo", "stock"),
    ("a2c", "shared"),
    ("a2c", "stock"),
    ("dqn", "shared"),
    ("dqn", "stock"),
    ("recurrent-ppo", "lstm"),
]
VARIATIONS = ["drift", "burst", "arrivals", "delayed", "slots", "pages", "visitors", "budgets"]
# One payoff all but tells which ad is the better, and no fixed choice beats chance.
OPPOSITES = load_scenario(covariance=[[1, -0.95], [-0.95, 1]], noise_variance=0.1, horizon=6)
TRAP = load_scenario(mean=[0.5, 0], covariance=[[0, 0], [0, 9]], noise_variance=0.1, horizon=6)
QUICK = {"steps": 15_000, "round_steps": 768, "width": 16, "learning_rate": 0.01, "validations": 1}


@pytest.mark.usefixtures("no_picture")
def test_ppo_learns_to_serve_visitors_better_than_linucb(tmp_path):
    scenario = load_scenario("visitors", horizon=100)
    run = train("ppo", scenario, steps=80_000, validations=1, out=tmp_path / "run")
    assert (run / "before-rl").is_dir()
    result = compare(scenario, {"run": run, "linucb": "linucb"}, episodes=200)
    assert result.ranking[0] == "run"
    assert result.to_dict()["agents"]["linucb"]["behind_best_interval"][0] > 10


def regret_against_chance(run):
    outcomes = compare(OPPOSITES, {"run": run, "random": "random"}, episodes=1000).outcomes
    return outcomes["run"].regret.mean() / outcomes["random"].regret.mean()


@pytest.mark.usefixtures("no_picture")
@pytest.mark.parametrize(("algorithm", "network"), NETWORKS)
def test_each_algorithm_learns_to_follow_the_payoffs(algorithm, network, tmp_path):
    own = {
        "a2c": {"n_steps": 2},
        "dqn": {"batch_size": 128, "target_update_interval": 500},
    }.get(algorithm, {"batch_size": 384})
    run = train(algorithm, OPPOSITES, out=tmp_path, network=network, **QUICK, **own)
    assert regret_against_chance(run) < 0.4


@pytest.mark.usefixtures("no_picture")
@pytest.mark.parametrize("reward", ["payoff", "expected", "shaped"])
def test_the_other_rewards_teach_too(reward, tmp_path):
    run = train("ppo", OPPOSITES, out=tmp_path, reward=reward, batch_size=384, **QUICK)
    assert regret_against_chance(run) < 0.4


@pytest.mark.usefixtures("no_picture")
def test_ppo_learns_to_explore_where_the_best_prior_mean_is_a_trap(tmp_path):
    run = train("ppo", TRAP, out=tmp_path, batch_size=384, **QUICK)
    outcomes = compare(TRAP, {"run": run, "myopic": "myopic"}, episodes=1000).outcomes
    assert outcomes["run"].regret.mean() < 0.4 * outcomes["myopic"].regret.mean()


@pytest.mark.parametrize("delay", [0, 2])
@pytest.mark.parametrize(("algorithm", "network"), NETWORKS)
def test_numpy_plays_as_torch_does_through_an_episode(algorithm, network, delay):
    wishes = {"scenario": "random", "num_ads": 4, "horizon": 5, "network": network, "steps": 40}
    recipe = new_recipe(algorithm, wishes | {"delay": delay})
    learner = Learner(recipe, Schedule(recipe).round(0))
    policy = learner.model.policy
    for weight in policy.parameters():
        torch.nn.init.normal_(weight, std=0.3)

    seen = NormalisedEnv(recipe.scenario, 8, network, "regret")
    seen.seed(0)
    env = CorrelatedAdsVectorEnv(8, recipe.scenario)
    agent = Trained(env.problem, policy=learner.saved_policy(), deterministic=True)
    agent.reset(env.reset(seed=derive_seed(0, Stream.TRAINING))[1])
    inputs, memory = seen.reset(), (torch.zeros(1, 8, recipe.settings.width),) * 2
    for _ in range(5):
        with torch.no_grad():
            tensor = torch.tensor(inputs)
            if algorithm == "dqn":
                scores = policy.q_net(tensor)
            elif network == "lstm":
                choice, memory = policy.get_distribution(tensor, memory, torch.zeros(8))
                scores = choice.distribution.logits
            else:
                scores = policy.get_distribution(tensor).distribution.logits
        ours, theirs = agent.scores(), scores.numpy()
        np.testing.assert_allclose(ours - ours[:, :1], theirs - theirs[:, :1], atol=1e-4)
        ads = agent.act()
        agent.observe(env.step(ads)[4])
        inputs = seen.step(ads)[0]


@pytest.mark.parametrize("network", ["shared", "stock", "lstm", "gru"])
@pytest.mark.parametrize("reward", ["regret", "payoff", "expected", "shaped"])
def test_the_learner_sees_the_same_whatever_the_unit_of_payoffs(network, reward):
    def experience(unit, origin):
        prior = {"mean": origin * unit, "covariance": np.diag([1, 2]) * unit**2}
        scenario = load_scenario(**prior, noise_variance=unit**2, horizon=3, impressions=unit)
        env = NormalisedEnv(scenario, 4, network, reward)
        env.seed(0)
        env.reset()
        return np.hstack([np.column_stack(env.step(np.arange(4) % 2)[:2]) for _ in range(3)])

    np.testing.assert_allclose(experience(1e6, 50), experience(1, 0), atol=1e-4)


@pytest.mark.parametrize(
    ("name", "overrides"),
    [
        ("people", {}),
        ("linear", {"num_ads": 30}),
        ("linear", {"num_ads": 70}),
        *((name, {}) for name in VARIATIONS),
    ],
)
def test_the_regret_reward_has_the_mean_of_the_real_regret(name, overrides):
    scenario, rng = load_scenario(name, **overrides), np.random.default_rng(0)
    env = simulator(scenario, 500, reward=underlying_reward(scenario))
    agent, total = make_agent("myopic", env, seed=0), 0
    agent.reset(env.reset(seed=0)[1])
    for _ in range(20):
        _, regret, info = step_with_regret(env, agent.act(), rng)
        agent.observe(info)
        total += regret
    error = total - env._episodes.regret
    assert abs(error.mean()) <= 4 * error.std() / 500**0.5 + 0.03 * total.mean()


@pytest.mark.parametrize("scenario", VARIATIONS)
def test_every_kind_of_market_trains(tiny, scenario):
    horizon = load_scenario(scenario).horizon
    run = tiny(scenario=scenario, horizon=horizon, steps=horizon, validation_episodes=1)
    assert np.isfinite(compare(scenario, [run], episodes=2).outcomes[str(run)].regret).all()


@pytest.mark.usefixtures("no_picture")
def test_ppo_learns_to_fill_a_slate(tmp_path):
    slates = load_scenario(covariance=np.eye(4), noise_variance=0.1, slots=[1, 0.5], horizon=6)
    run = train("ppo", slates, out=tmp_path, batch_size=384, **QUICK)
    outcomes = compare(slates, {"run": run, "random": "random"}, episodes=1000).outcomes
    assert outcomes["run"].regret.mean() < 0.5 * outcomes["random"].regret.mean()


@pytest.mark.usefixtures("no_picture")
@pytest.mark.parametrize("teacher", ["myopic", "kg"])
def test_imitation_copies_the_teacher_good_or_bad(tmp_path, teacher):
    settings = QUICK | {"teacher": teacher, "imitation_steps": 4000, "steps": 5000}
    run = train("ppo", TRAP, out=tmp_path, batch_size=96, **settings)
    outcomes = compare(TRAP, {"pupil": run / "before-rl", "teacher": teacher}).outcomes
    pupil, taught = (outcomes[name].regret.mean() for name in ("pupil", "teacher"))
    assert pupil == pytest.approx(taught, abs=0.1)
