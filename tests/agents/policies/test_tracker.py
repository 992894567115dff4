import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from corads_agents import make_agent
from corads_gym import CorrelatedAdsReplayEnv, PayoffTable
from corads_gym.forecasting.amounts.estimates import estimate
from corads_gym.forecasting.amounts.transform import Transform, fit_transform
from corads_train import backtest

PAYOFFS = st.one_of(
    st.just(0.0), st.just(np.nan), st.integers(-(10**9), 10**9).map(lambda x: x / 1e3)
)
TABLES = arrays(np.float64, st.tuples(st.integers(5, 12), st.integers(1, 4)), elements=PAYOFFS)


def wandering(seed, periods=120, drift=0.2, noise=0.05):
    rng, level = np.random.default_rng(seed), np.zeros(5)
    rows = [level := 0.95 * level + rng.normal(0, drift, 5) for _ in range(periods)]
    return np.exp(rows + rng.normal(0, noise, (periods, 5)))


def play(payoffs, training, name="tracker"):
    env = CorrelatedAdsReplayEnv(PayoffTable(payoffs), training_periods=training)
    agent, ads, over = make_agent(name, env, seed=0), [], False
    agent.reset(env.reset(seed=0)[1])
    while not over:
        ads.append(agent.act())
        assert np.isfinite(agent.scores()[ads[-1]])
        _, _, over, _, info = env.step(ads[-1])
        assert info["ad"] == ads[-1]
        agent.observe(info)
    return ads, agent


@given(st.floats(-1e9, 1e9), st.floats(1e-6, 1e6), st.floats(0.8, 1))
def test_the_transform_inverts(payoff, unit, power):
    transform = Transform(unit, power)
    assert transform.invert(transform(np.array(payoff))) == pytest.approx(
        payoff, 1e-9, 1e-12 * unit
    )


def test_the_transform_bends_only_where_large_payoffs_move_more():
    assert fit_transform(wandering(0)).power < 1
    assert fit_transform(np.random.default_rng(0).normal([0, 5, 20], 1, (200, 3))).power == 1


@given(TABLES)
def test_the_correlation_is_positive_definite_whatever_the_gaps(history):
    history[0, 0] = 1
    assert np.linalg.eigvalsh(estimate(history).correlation)[0] > 0.1


@settings(max_examples=60)
@given(TABLES)
def test_any_table_is_played(payoffs):
    payoffs[:, 0] = np.nan_to_num(payoffs[:, 0])
    play(payoffs, 3)


@pytest.mark.parametrize("unit", [2.0**-30, 2.0**30])
def test_the_unit_changes_no_choice(unit):
    assert play(unit * wandering(1), 20)[0] == play(wandering(1), 20)[0]


def test_it_tells_drift_from_noise_and_changes_its_mind():
    drifting, noisy = wandering(2, 400), wandering(2, 400, drift=0, noise=0.4)
    assert play(drifting[:60], 30)[1].forecast.mixture.weights[0, 0] > 0.9
    assert play(noisy[:60], 30)[1].forecast.mixture.weights[0, 2:].sum() > 0.9
    assert play(np.vstack([drifting[:30], noisy]), 30)[1].forecast.mixture.weights[0, 0] < 0.1


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_it_finds_the_ad_that_pays_after_a_history_of_zeros(unit):
    payoffs = np.zeros((80, 4))
    payoffs[15:, 2] = unit
    assert play(payoffs, 10)[0][-40:].count(2) >= 34


def test_it_follows_a_level_shift_and_outlives_a_burst():
    payoffs = np.random.default_rng(3).normal([10, 6, 6], 1, (100, 3))
    payoffs[30, 0], payoffs[60:, 0], payoffs[60:, 1] = 500, 2, 12
    ads = play(payoffs, 20)[0]
    assert ads[:40].count(0) >= 32
    assert ads[-25:].count(1) >= 20


def test_one_ad_moves_another_only_through_the_correlation():
    rng = np.random.default_rng(4)
    payoffs = 50 + rng.normal(size=(61, 1)).cumsum(0) + rng.normal(0, 0.1, (61, 2))
    moves = []
    for name in ("tracker", "tracker,correlation=false"):
        mixture = play(payoffs, 60, name)[1].forecast.mixture
        before = mixture.mean[0, 0, 1]
        mixture.learn(np.array([0]), np.array([2.0]))
        moves.append(mixture.mean[0, 0, 1] - before)
    assert moves[0] > 0.1
    assert moves[1] == 0


def test_a_given_model_replaces_the_fit():
    agent = play(wandering(5, 30), 20, "tracker,drift=0.1")[1]
    assert agent.forecast is None
    assert agent.assumes_noise


def test_it_fits_more_ads_than_its_bank_holds():
    payoffs = np.random.default_rng(0).normal(10 + 9 * (np.arange(600) == 7), 1, (8, 600))
    env = CorrelatedAdsReplayEnv(payoffs, training_periods=7)
    agent = make_agent("tracker", env)
    agent.reset(env.reset()[1])
    assert agent.act() == 7


def test_it_beats_fixed_beliefs_on_moving_payoffs():
    found = backtest(
        {seed: wandering(seed, 100) for seed in range(6)}, ["tracker", "myopic"]
    ).to_dict()
    assert found["best"] == "tracker"
    assert found["agents"]["myopic"]["p_value"] < 0.05
