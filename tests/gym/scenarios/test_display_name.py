"""Printed text does not call a prior by the name of another."""

import numpy as np
import pytest

from corads_gym import load_scenario, save_scenario, scenario_names
from corads_gym.scenarios.display_name import display_name
from corads_train import compare, sweep

OWN = [[1, 0.3], [0.3, 2]]


def saved_and_loaded(scenario, folder):
    save_scenario(scenario, folder / "saved.json")
    return load_scenario(folder / "saved.json")


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        *((name, {}) for name in scenario_names()),
        ("people", {"horizon": 9, "noise_variance": 4, "delay": 2, "truth": {"mean": 8}}),
        ("people", {"mean": 5}),
        ("random", {"num_ads": 3}),
        ("bernoulli", {"num_ads": 50}),
        ("independent", {"num_ads": 5000}),
        ("warehouse", {"num_ads": 5000, "noise_variance": 2}),
    ],
)
def test_a_built_in_prior_keeps_its_name(name, changes, tmp_path):
    scenario = load_scenario(name, **changes)
    assert display_name(scenario) == display_name(saved_and_loaded(scenario, tmp_path)) == name


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("people", {"covariance": OWN}),
        ("people", {"covariance": np.eye(5)}),
        ("people", {"mean": [1, 2, 3, 4, 5]}),
        ("people", {"factors": np.ones((5, 1)), "variances": 1}),
        ("random", {"mean": 3}),
        ("warehouse", {"covariance": OWN}),
        ("warehouse", {"num_ads": 50, "variances": 2}),
    ],
)
def test_another_prior_is_called_custom_and_stores_the_name_that_it_had(name, changes, tmp_path):
    scenario = load_scenario(name, **changes)
    for each in (scenario, saved_and_loaded(scenario, tmp_path)):
        assert (display_name(each), each.name) == ("custom prior", name)


def test_a_users_file_keeps_a_name_that_a_built_in_scenario_has_too(tmp_path):
    (tmp_path / "pair.toml").write_text(f"covariance = {OWN}")
    assert display_name(load_scenario(tmp_path / "pair.toml")) == "pair"


def test_results_print_it_and_their_json_is_as_released(corads, tmp_path):
    job = {"agents": "kg", "episodes": 4, "covariance": OWN}
    result = compare(horizon=3, out=tmp_path / "out", **job)
    save_scenario(result.scenario, tmp_path / "own.toml")
    printed = [
        str(result),
        str(sweep(values=[1], scenario="people", horizon=3, **job)),
        str(sweep(vary="horizon", values=[2, 3], **job)),
        corads("solve", "--scenario", tmp_path / "own.toml").out,
    ]
    assert [text.partition(":")[0] for text in printed] == ["custom prior"] * 4
    assert "people" not in (tmp_path / "out/report.html").read_text()
    assert result.to_dict()["scenario"]["name"] == "people"


def test_a_sweep_of_the_mean_names_the_prior_that_it_varies():
    result = sweep(vary="mean", values=[1, 2], scenario="pair", agents="kg", episodes=4, horizon=3)
    assert str(result).startswith("pair: 4 episodes at each mean")
