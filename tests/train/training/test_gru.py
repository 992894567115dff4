"""The GRU learns from raw payoffs, and plays through NumPy as it did in torch."""

import json
import shutil

import numpy as np
import pytest
import torch

from corads_agents import LiveAgent, UnsupportedProblemError, make_agent
from corads_agents.policies.trained import Trained
from corads_gym import CorrelatedAdsVectorEnv, InputError, PayoffTable, load_scenario
from corads_gym.seeding import Stream, derive_seed
from corads_train import backtest, compare, train
from corads_train.training.gru.learner import GruLearner
from corads_train.training.gru.losses import advantages, softened
from corads_train.training.gru.rollout import play_round
from corads_train.training.normalised_env import NormalisedEnv
from corads_train.training.recipes.recipe import new_recipe, read_config
from corads_train.training.schedule import Schedule

# The ad with the best prior mean is known, and the other may be far better.
TRAP = load_scenario(mean=[0.5, 0], covariance=[[0, 0], [0, 9]], noise_variance=0.1, horizon=6)
QUICK = {"network": "gru", "round_steps": 768, "width": 16, "validations": 1}
MEANS = np.array([4.0, 5.0, 5.0, 5.0, 6.5])


def regrets(scenario, agents, episodes):
    outcomes = compare(scenario, agents, episodes=episodes).outcomes
    return {name: outcome.regret.mean() for name, outcome in outcomes.items()}


@pytest.mark.usefixtures("no_picture")
@pytest.mark.parametrize(
    "settings",
    [
        {"steps": 12_000, "imitation_steps": 12_000, "batch_size": 96},
        {"steps": 20_000, "imitation_steps": 0, "batch_size": 192, "learning_rate": 0.01},
    ],
)
def test_imitation_and_rl_each_learn_to_explore_and_to_follow_the_payoffs(settings, tmp_path):
    run = train("ppo", TRAP, out=tmp_path, **QUICK, **settings)
    found = regrets(TRAP, {"run": run, "myopic": "myopic"}, 1000)
    assert found["run"] < 0.4 * found["myopic"]


@pytest.mark.parametrize("more", [{}, {"delay": 2}, {"budgets": 2}])
def test_numpy_plays_as_torch_does_through_an_episode(more):
    wishes = {"scenario": "random", "num_ads": 4, "horizon": 5, "network": "gru", "steps": 40}
    recipe = new_recipe("recurrent-ppo", wishes | more)
    learner = GruLearner(recipe, Schedule(recipe).round(0))
    for weight in learner.network.parameters():
        torch.nn.init.normal_(weight, std=0.2)
    seen = NormalisedEnv(recipe.scenario, 8, "gru", "regret")
    seen.seed(0)
    rollout = play_round(learner.network.acting_weights(), seen, None, np.random.default_rng(0))
    with torch.no_grad():
        expected = learner.network(rollout.inputs)[0].masked_fill(~rollout.available, -np.inf)

    env = CorrelatedAdsVectorEnv(8, recipe.scenario)
    agent = Trained(env.problem, policy=learner.saved_policy())
    agent.reset(env.reset(seed=derive_seed(0, Stream.TRAINING))[1])
    for scores, ads in zip(expected, rollout.ads.numpy(), strict=True):
        np.testing.assert_allclose(agent.scores(), scores, atol=1e-4)
        agent.observe(env.step(ads)[4])


def test_a_softened_teacher_is_the_same_in_any_unit_and_never_names_an_absent_ad():
    scores, available = torch.tensor([[3.0, 1.0, 9.0]]), torch.tensor([[True, True, False]])
    for unit in (1, 1e4):
        chances = softened(unit * scores, available, 2.0)
        np.testing.assert_allclose(chances, [[0.7311, 0.2689, 0]], atol=1e-4)
    forced = softened(torch.tensor([[np.inf, 1.0, np.inf]]), torch.ones(1, 3, dtype=bool), 0.1)
    assert forced.tolist() == [[0.5, 0, 0.5]]


def test_advantages_on_worked_numbers():
    rewards, values = torch.tensor([[1.0], [2.0]]), torch.tensor([[4.0], [1.0]])
    assert advantages(rewards, values, 0.5).ravel().tolist() == [-1.5, 1.0]


def test_the_shipped_gru_beats_thompson_and_nears_the_planner():
    found = regrets("people", ["gru-people", "planner", "thompson"], 2000)
    assert found["gru-people"] < 1.06 * found["planner"] < 0.8 * found["thompson"]


def test_it_reads_nothing_of_the_correlation_that_it_is_told():
    def scores(covariance):
        agent = make_agent("gru-people", load_scenario(covariance=covariance).problem())
        agent.update(1, 6.5)
        return agent.scores()

    np.testing.assert_array_equal(scores(np.eye(5)), scores(np.ones((5, 5))))


def test_in_a_backtest_and_live_it_starts_from_the_history(tmp_path):
    payoffs = np.random.default_rng(0).normal(MEANS, 1, (60, 5))
    table = PayoffTable(payoffs, list("abcde"))
    assert backtest(table, ["gru-people", "random"]).ranking[0] == "gru-people"
    live = LiveAgent("gru-people", history=table, seed=0)
    assert live.choose() == "e"
    for _ in range(12):
        live.observe({"e": 2.0, "b": 8.0})
    live.save(tmp_path / "agent.json")
    assert LiveAgent.load(tmp_path / "agent.json").choose() == live.choose() != "e"


def test_it_says_what_it_cannot_play_or_train():
    for scenario, message in (("trio", "trained on 5 ads"), ("pages", "cannot play pages")):
        with pytest.raises(UnsupportedProblemError, match=message):
            make_agent("gru-people", load_scenario(scenario).problem())
    with pytest.raises(InputError, match="gru network reads no visitor's features"):
        new_recipe("ppo", {"scenario": "visitors", "network": "gru"})
    with pytest.raises(InputError, match="lstm network does not imitate"):
        new_recipe("recurrent-ppo", {"imitation_steps": 10})
    with pytest.raises(InputError, match='softening needs network = "gru"'):
        new_recipe("ppo", {"softening": 1})


def test_a_stored_config_of_format_4_reads(formats):
    recipe = new_recipe("ppo", read_config(formats / "run-config-4.toml", "ppo"))
    assert recipe.scenario.budgets == 20
    assert (recipe.settings.softening, recipe.settings.imitation_steps) == (0.2, 180_000)


@pytest.mark.usefixtures("no_picture")
@pytest.mark.parametrize("name", ["gru", "budgets"])
def test_a_stored_run_of_format_3_plays_as_it_did_and_resumes(formats, tmp_path, name):
    run = shutil.copytree(formats / f"run-3-{name}", tmp_path / "run")
    agent = make_agent(run, load_scenario(run / "scenario.json").problem())
    agent.update(0, 4.0)
    expected = json.loads((formats / "run-3-scores.json").read_text())[name]
    np.testing.assert_allclose(agent.scores(), expected, rtol=1e-3, atol=1e-4)
    train(out=run, resume=True)
    assert (run / "curve.csv").read_text().splitlines()[-1].startswith("384,")


@pytest.mark.usefixtures("no_picture")
@pytest.mark.parametrize("imitation_steps", [0, 240])
def test_the_command_says_when_rl_added_nothing(corads, tmp_path, imitation_steps):
    settings = f"steps = 240\nimitation_steps = {imitation_steps}\nvalidation_episodes = 4"
    (tmp_path / "config.toml").write_text(f'network = "gru"\nwidth = 4\n{settings}')
    result = corads("train", "ppo", "--config", tmp_path / "config.toml", "--out", tmp_path / "run")
    assert ("owe nothing to RL" in result.out) == bool(imitation_steps)
