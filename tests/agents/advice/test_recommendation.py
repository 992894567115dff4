import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from corads_agents import LiveAgent, recommend
from corads_gym import InputError, InputWarning, PayoffTable

CELLS = st.one_of(st.just(np.nan), st.integers(-1000, 1000).map(float))


@settings(max_examples=40)
@given(arrays(np.float64, st.tuples(st.integers(1, 9), st.integers(1, 4)), elements=CELLS))
def test_any_history_gives_a_coherent_answer(payoffs):
    payoffs[0, 0] = 1
    found = recommend(PayoffTable(payoffs))
    assert found.ad in found.ads
    assert sum(ad.chance_best for ad in found.ads.values()) == pytest.approx(1)
    assert all(ad.interval[0] <= ad.estimate <= ad.interval[1] for ad in found.ads.values())


def test_intervals_cover_fixed_means():
    rng, covered = np.random.default_rng(0), []
    for _ in range(25):
        means = rng.normal(10, 1, 4)
        found = recommend(rng.normal(means, 2, (30, 4))).ads
        intervals = np.array([found[f"ad {ad}"].interval for ad in range(4)])
        covered += [*(intervals[:, 0] < means) & (means < intervals[:, 1])]
    assert np.mean(covered) >= 0.88


def test_a_log_of_shown_ads_explores_unless_the_end_is_near():
    payoffs = np.full((60, 2), np.nan)
    payoffs[:2, 1] = [10.1, 10.2]
    payoffs[2:, 0] = 10 + 0.4 * np.sin(np.arange(58) / 3) + np.arange(58) / 100
    table = PayoffTable(payoffs, ["usual", "stale"])
    with pytest.warns(InputWarning, match="58 periods ago"):
        assert recommend(table).ad == LiveAgent(history=table).choose() == "stale"
    assert recommend(table, horizon=1).ad == "usual"


def test_an_ad_that_a_report_stopped_listing_is_left_out():
    payoffs = np.random.default_rng(1).normal([5, 4, 50], 1, (30, 3))
    payoffs[-7:, 2] = np.nan
    found = recommend(PayoffTable(payoffs))
    assert (found.ad, found.stopped) == ("ad 0", ("ad 2",))
    assert recommend(PayoffTable(payoffs), include_stopped=True).ad == "ad 2"


def test_zeros_are_nothing_to_compare():
    with pytest.raises(InputError, match="nothing to compare"):
        recommend(np.zeros((20, 2)))


def test_one_payoff_leaves_doubt():
    low, high = recommend([[0.005]]).ads["ad 0"].interval
    assert low < 0.004 < 0.006 < high
