import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from corads_gym import InputError, PayoffTable, fit_scenario, load_scenario, save_scenario
from corads_gym.scenarios.loading import scenario_names, scenario_settings

COVARIANCE = np.array([[4, 3, 0], [3, 4, 0], [0, 0, 4.0]])


def market(periods, reversion=0.1, seed=0):
    rng, level = np.random.default_rng(seed), np.zeros(3)
    shocks = rng.multivariate_normal(level, (1 - (1 - reversion) ** 2) * COVARIANCE, periods)
    levels = [level := (1 - reversion) * level + shock for shock in shocks]
    return np.array(levels) + rng.normal([10, 12, 8], 1, (periods, 3))


@pytest.mark.parametrize("missing", [0, 0.4])
def test_the_fit_recovers_a_known_market(missing):
    payoffs = market(6000)
    payoffs[np.random.default_rng(1).random(payoffs.shape) < missing] = np.nan
    scenario = fit_scenario(PayoffTable(payoffs))
    np.testing.assert_allclose(scenario.prior.mean, [10, 12, 8], atol=0.4)
    np.testing.assert_allclose(scenario.prior.covariance, COVARIANCE, atol=0.7)
    np.testing.assert_allclose(scenario.drift.size, 0.19 * COVARIANCE, atol=0.2)
    assert scenario.prior.noise_variance == pytest.approx(1, rel=0.25)
    assert scenario.drift.reversion == pytest.approx(0.1, rel=0.25)


def test_fixed_means_are_seldom_called_drift():
    fits = [fit_scenario(market(100, reversion=0, seed=seed)) for seed in range(30)]
    assert sum(fit.drift is not None for fit in fits) <= 3


@settings(max_examples=25)
@given(
    st.lists(st.text(), min_size=3, max_size=3, unique=True),
    st.integers(-9, 9),
    st.integers(10, 40),
)
def test_the_file_gives_the_fit_back(tmp_path_factory, names, exponent, periods):
    payoffs = market(periods) * 10.0**exponent
    payoffs[: periods % 13, 2] = np.nan
    scenario = fit_scenario(PayoffTable(payoffs, names))
    for suffix in ("toml", "json"):
        path = tmp_path_factory.mktemp("fit") / f"market.{suffix}"
        save_scenario(scenario, path)
        assert scenario_settings(load_scenario(path)) == scenario_settings(scenario)


@pytest.mark.parametrize("name", scenario_names())
def test_a_named_scenario_can_be_written(name, tmp_path):
    save_scenario(load_scenario(name), tmp_path / "copy.toml")
    copy, named = load_scenario(tmp_path / "copy.toml"), load_scenario(name)
    assert (copy.num_ads, copy.problem().departures) == (named.num_ads, named.problem().departures)


@pytest.mark.parametrize(
    ("payoffs", "message"), [(market(9), "at least 10"), (np.ones((20, 2)), "nothing to fit")]
)
def test_a_useless_table_is_explained(payoffs, message):
    with pytest.raises(InputError, match=message):
        fit_scenario(payoffs)
