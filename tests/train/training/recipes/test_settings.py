import json

import numpy as np
import pytest

from corads_agents.policies.learned import FOLDER
from corads_gym import InputError
from corads_train import compare, train
from corads_train.training.recipes.recipe import Recipe, new_recipe, read_config
from corads_train.training.recipes.settings import KEYS
from corads_train.training.schedule import Schedule


def rounds(**wishes):
    schedule = Schedule(new_recipe("ppo", wishes))
    return [schedule.round(index) for index in range(schedule.rounds)]


@pytest.mark.usefixtures("no_picture")
def test_flags_override_the_file_and_its_scenario_is_found_beside_it(corads, tmp_path):
    (tmp_path / "market.toml").write_text("covariance = [[1, 0], [0, 2]]\nhorizon = 3")
    config = tmp_path / "config.toml"
    config.write_text('scenario = "market.toml"\nsteps = 6e1\nseed = 3\nnetwork = "stock"')
    corads("train", "a2c", "--config", config, "--seed", 0, "--out", tmp_path / "run")
    record = json.loads((tmp_path / "run" / "run.json").read_text())
    assert record["scenario"]["covariance"] == [[1, 0], [0, 2]]
    assert [record["settings"][key] for key in ("steps", "seed", "network")] == [60, 0, "stock"]
    assert (
        corads(
            "train",
            "a2c",
            "--scenario",
            tmp_path / "market.toml",
            "--resume",
            "--out",
            tmp_path / "run",
        ).code
        == 0
    )


def test_a_stored_config_of_format_3_reads(formats):
    scenario = new_recipe("ppo", read_config(formats / "run-config-3.toml", "ppo")).scenario
    assert (scenario.context, scenario.context_variance) == (2, 2)


def test_a_stored_config_of_format_1_reads(formats):
    recipe = new_recipe("ppo", read_config(formats / "run-config-1.toml", "ppo"))
    assert (recipe.scenario.name, recipe.scenario.horizon) == ("random", 50)
    assert (recipe.settings.ad_counts, recipe.settings.learning_rate) == ((2, 6), 0.001)


@pytest.mark.parametrize(
    ("algorithm", "text", "message"),
    [
        ("pop", "seed = 1", "Unknown algorithm 'pop'. Did you mean 'ppo'?"),
        ("ppo", "", "holds no settings"),
        ("ppo", "learning_rat = 0.1", "config.toml: Unknown key 'learning_rat'. Did you mean"),
        ("ppo", "steps = ", "not valid TOML"),
        ("ppo", "format = 5", "Upgrade corads-gym"),
        ("ppo", 'algorithm = "dqn"', "It is for 'dqn', not 'ppo'"),
        ("ppo", 'steps = "many"', "steps must be a whole number"),
        ("ppo", "steps = 100", "at least 120"),
        ("ppo", "learning_rate = nan", "learning_rate must be a finite number"),
        ("ppo", "learning_rate = 0", "learning_rate must be at least"),
        ("ppo", "gae_lambda = 2", "gae_lambda must be at most 1"),
        ("ppo", "seed = -1", "seed must be at least 0"),
        ("ppo", "scenario = 5", "scenario must be a name"),
        ("ppo", 'reward = "regrets"', "Did you mean 'regret'?"),
        ("ppo", "horizons = 5", "horizons must be a list"),
        ("ppo", "ad_counts = [2, 3]", "must fit the scenario"),
        ("ppo", 'ad_counts = [2, 3]\nnetwork = "stock"', 'needs network = "shared"'),
        ("ppo", 'scenario = "random"\nnum_ads = 4000\nnetwork = "stock"', "past the limit"),
        ("dqn", 'scenario = "slots"', "Slates need ppo or a2c"),
        ("recurrent-ppo", 'scenario = "pages"', "Pages need the shared network"),
        ("ppo", 'scenario = "drift"\nreward = "shaped"', "would rank policies wrongly"),
        ("ppo", 'teacher = "kg"', "while imitation_steps is 0"),
        ("ppo", 'teacher = "os:getcwd"', "Unknown teacher"),
        ("ppo", "imitation_steps = 1e9", "Raise steps"),
        ("ppo", "buffer_size = 10", "ppo has no use for buffer_size"),
        ("recurrent-ppo", 'network = "shared"', "Choose from: lstm, gru."),
    ],
)
def test_a_mistake_is_named_and_leaves_no_folder(corads, tmp_path, algorithm, text, message):
    (tmp_path / "config.toml").write_text(text)
    run = tmp_path / "run"
    result = corads("train", algorithm, "--config", tmp_path / "config.toml", "--out", run)
    assert result.code == 2
    assert message in result.err
    assert not run.exists()


def test_a_misspelt_keyword_is_named(tmp_path):
    with pytest.raises(InputError, match="Did you mean 'steps'"):
        train(out=tmp_path, step=5)


@pytest.mark.parametrize("steps", [120, 1000, 31_000, 2_000_000])
@pytest.mark.parametrize("scenario", ["people", "catalogue"])
def test_rounds_take_nearly_all_the_steps_and_never_more(scenario, steps):
    planned = rounds(scenario=scenario, steps=steps)
    assert steps - planned[0].steps < sum(each.steps for each in planned) <= steps
    assert planned[-1].validates
    assert len({each.seed for each in planned}) == len(planned)


def test_varied_rounds_pair_every_size_with_every_horizon():
    planned = rounds(scenario="random", ad_counts=[2, 3, 4], horizons=[5, 6, 7], steps=9 * 30_720)
    assert len({(each.scenario.num_ads, each.scenario.horizon) for each in planned}) == 9


@pytest.mark.parametrize("algorithm", KEYS)
@pytest.mark.parametrize("size", [{"horizon": 1, "steps": 2}, {"covariance": [[1]], "steps": 28}])
def test_one_step_and_one_ad_train(tiny, algorithm, size):
    run = tiny(algorithm, **size)
    regret = compare(run / "scenario.json", [run], episodes=4).outcomes[str(run)].regret
    assert np.isfinite(regret).all()


@pytest.mark.parametrize(("name", "folder"), [("learned", "."), ("learned-adaptive", "adaptive")])
def test_a_shipped_policy_came_from_its_recipe_and_saw_only_random_priors(name, folder, root):
    recipe = new_recipe("ppo", read_config(root / "train" / f"{name}.toml", "ppo"))
    record = json.loads((FOLDER / folder / "run.json").read_text())
    assert record["scenario"]["base"] == "random"
    assert Recipe.from_dict(record).settings == recipe.settings


@pytest.mark.parametrize("name", ["ppo-burst", "ppo-budgets", "gru-people"])
def test_a_policy_for_one_scenario_came_from_its_recipe(name, root):
    recipe = new_recipe("ppo", read_config(root / "train" / f"{name}.toml", "ppo"))
    record = json.loads((FOLDER / name.partition("-")[2] / "run.json").read_text())
    assert Recipe.from_dict(record).to_dict() == Recipe.from_dict(recipe.to_dict()).to_dict()


def test_the_docs_name_every_setting(root):
    page = (root / "docs" / "reference" / "training.md").read_text()
    assert all(f"`{key}`" in page for keys in KEYS.values() for key in keys)
