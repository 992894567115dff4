"""Ads are compared within each period, and the level is forecast apart."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from corads_agents import LiveAgent, recommend
from corads_gym import PayoffTable
from corads_gym.forecasting.forecast_fit import fit_forecast
from corads_gym.forecasting.rates.drift_models import LEVEL_MODELS, STILL
from corads_gym.forecasting.rates.filters import Periods
from corads_gym.forecasting.rates.joint_filters import JointFilters
from corads_gym.forecasting.rates.overlap import are_shared, comparable_groups
from corads_gym.model.links import IDENTITY

WEEK = np.array([1, 1, 1, 1, 1, 1.5, 1.5])


def dated(clicks, shown):
    """From a Monday on."""
    shown = np.broadcast_to(shown, np.shape(clicks)).astype(float)
    days = pd.date_range("2025-03-03", periods=len(shown)).strftime("%Y-%m-%d")
    rates = np.where(shown > 0, clicks / shown.clip(1e-9), np.nan)
    return PayoffTable(rates, None, days, impressions=shown, event_size=1)


def test_the_joint_filter_is_least_squares_with_a_level_for_each_period():
    rng = np.random.default_rng(0)
    trials = rng.uniform(50, 500, (6, 3))
    trials[::2, 0] = 0
    values = rng.normal(0, 0.3, (6, 3))
    filters = JointFilters(IDENTITY, (STILL, LEVEL_MODELS), 0, np.zeros((1, 3)), np.eye(3)[None])
    parts = (values * trials, trials, np.zeros((6, 3)), np.ones(6, bool))
    # Small values keep every shock out of it.
    filters.follow(Periods(parts[0][:, None] / 10, *(each[:, None] for each in parts[1:])))
    design = np.hstack([np.tile(np.eye(3), (6, 1)), np.eye(6).repeat(3, axis=0)])
    covariance = np.linalg.inv(design.T * trials.ravel() @ design + np.diag([1] * 3 + [0] * 6))
    mean = (covariance @ design.T @ parts[0].ravel() / 10)[:3]
    centring = np.eye(3) - 1 / 3
    np.testing.assert_allclose(filters.moments().mean[0] @ centring, mean @ centring, atol=1e-4)
    expected = centring @ covariance[:3, :3] @ centring
    np.testing.assert_allclose(filters.covariance(np.arange(3)), expected, atol=1e-5)


@settings(max_examples=10, phases=[Phase.generate])
@given(
    st.lists(st.floats(0.3, 3), min_size=12, max_size=12),
    st.sampled_from([3, 30]),
    st.integers(0, 100),
)
def test_what_moves_all_ads_changes_no_chance_and_no_share(levels, ads, seed):
    # The same clicks on fewer impressions are a higher level, with the same evidence.
    rng = np.random.default_rng(seed)
    shown = 10 ** rng.uniform(4.5, 5.5, (12, ads))
    clicks = rng.poisson(shown * 0.001 * rng.lognormal(0, 0.05, ads))
    flat, moved = (
        recommend(dated(clicks, traffic), traffic=10**6).ads
        for traffic in (shown, shown / np.c_[levels] * np.mean(levels))
    )
    for name, ad in flat.items():
        assert moved[name].chance_best == pytest.approx(ad.chance_best, abs=0.03)
        assert moved[name].share == pytest.approx(ad.share, abs=0.04)


@pytest.mark.parametrize("ads", [2, 40])
@pytest.mark.parametrize("price", [1.0, 12.34])
def test_a_worse_ad_gains_nothing_from_having_the_busy_days(ads, price):
    levels = np.where(np.arange(20) == 15, 5.0, np.tile(WEEK, 3)[:20])[:, None]
    shown, rates = np.full((20, ads), 20_000.0), np.r_[0.02, np.full(ads - 1, 0.017)]
    shown[:, 1:] *= np.where(levels > 1, 1, 0.02)
    table = dated(np.random.default_rng(0).poisson(shown * rates * levels), shown)
    found = recommend(PayoffTable(price * table.payoffs, impressions=shown))
    assert found.ads["ad 1"].rate > found.ads["ad 0"].rate
    assert found.ads["ad 0"].chance_best > 0.8


@pytest.mark.parametrize("ads", [3, 30])
@pytest.mark.parametrize(("days", "level"), [(26, 1.5), (28, 1.0)])
def test_the_estimate_follows_the_weekday_to_come(ads, days, level):
    clicks = np.random.default_rng(0).poisson(400 * np.tile(WEEK, 4)[:days, None], (days, ads))
    first = recommend(dated(clicks, 20_000)).ads["ad 0"]
    assert (
        0.85 * 0.02 * level < first.interval[0] < 0.02 * level < first.interval[1] < 0.024 * level
    )


def test_a_deep_dip_of_one_day_is_not_carried_forward():
    levels = np.r_[np.ones(30), 0.15][:, None]
    table = dated(np.random.default_rng(0).poisson(400 * levels, (31, 3)), 20_000)
    np.testing.assert_allclose(fit_forecast(table).estimates()[0], 0.02, rtol=0.1)


@pytest.mark.parametrize("ads", [3, 30])
def test_an_agent_that_shows_one_ad_at_a_time_learns_and_follows_a_collapse(ads):
    rng, rates = np.random.default_rng(0), np.r_[0.03, 0.02, np.full(ads - 2, 0.01)]
    history = dated(rng.poisson(5000 * rates, (70, ads)), 5000)
    agent, shown = LiveAgent(history=history, seed=0), []
    for period in range(24):
        rates[0] = 0.03 if period < 8 else 0.008
        shown.append(history.ads.index(agent.choose()))
        agent.observe(history.ads[shown[-1]], rng.poisson(5000 * rates[shown[-1]]) / 5000, 5000)
    assert shown[:8] == [0] * 8
    assert shown[-10:].count(1) > 5


@pytest.mark.parametrize(
    ("turns", "groups"),
    [("aabb", 2), ("aaba", 1), ("abcb", 2), ("abca", 1), ("a+bb", 1), ("aacc+", 2)],
)
def test_a_shared_period_or_a_return_makes_ads_comparable(turns, groups):
    traffic = np.array([[turn in "a+", turn in "b+", turn == "c"] for turn in turns]) * 1000.0
    found = comparable_groups(traffic, are_shared(traffic), None)
    assert len(set(found) - {-1}) == groups


def test_ads_that_kept_to_their_own_weekdays_are_not_compared():
    shown = 10_000 * np.column_stack([np.tile(WEEK, 4) == 1, np.tile(WEEK, 4) > 1])
    found = recommend(dated(np.random.default_rng(0).poisson(shown * [0.02, 0.03]), shown))
    assert "never ran side by side" in found.warnings[0]
    assert found.ads["ad 1"].chance_best < 0.95


@pytest.mark.parametrize("decimals", [5, 6, 8])
def test_rounded_rates_are_still_counts(decimals):
    shown = np.array([[30_011, 29_873]])
    exact, rounded = (
        recommend(PayoffTable(rates, impressions=shown)).ads["ad 0"]
        for rates in ([[702, 601]] / shown, ([[702, 601]] / shown).round(decimals))
    )
    assert rounded.chance_best == pytest.approx(exact.chance_best, abs=0.002)
    assert exact.chance_best > 0.98


@pytest.mark.parametrize("unit", ["D", "h"])
def test_a_long_history_of_two_ads_gives_a_sure_answer(unit):
    clicks = np.random.default_rng(0).poisson([20, 26], (400, 2))
    times = pd.date_range("2025-01-01", periods=400, freq=unit).astype(str)
    table = PayoffTable(clicks / 1000, None, times, impressions=np.full((400, 2), 1000))
    assert recommend(table).ads["ad 1"].chance_best > 0.99


def test_an_ad_that_rests_at_night_has_not_ended():
    shown = np.column_stack([np.arange(72) % 24 // 8 == 1, np.ones((72, 2))]) * 1000
    rates = np.where(shown > 0, [0.03, 0.02, 0.02], np.nan)
    times = pd.date_range("2025-01-01", periods=72, freq="h").astype(str)
    assert recommend(PayoffTable(rates, None, times, impressions=shown)).ad == "ad 0"
