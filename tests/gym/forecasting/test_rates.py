"""The forecast from impressions and attributes."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from benchmarks.simulated_reports import simulate
from corads_agents import make_agent, recommend
from corads_gym import CorrelatedAdsReplayEnv, InputError, PayoffTable, fit_scenario
from corads_gym.forecasting.forecast_fit import fit_forecast


def report(clicks, impressions, **more):
    impressions = np.broadcast_to(impressions, np.shape(clicks)).astype(float)
    return PayoffTable(np.array(clicks) / impressions.clip(1e-9), impressions=impressions, **more)


@pytest.mark.parametrize(
    "market", [{}, {"drift": 0.04, "noise": 0.1}, {"kind": "revenue"}, {"kind": "profit"}]
)
def test_intervals_cover_small_and_large_ads(market):
    rng, covered = np.random.default_rng(1), []
    for _ in range(20):
        table, truth = simulate(rng, **market)
        low, high = fit_forecast(table).intervals(rng)
        covered.append(((low < truth) & (truth < high))[np.argsort(table.traffic.sum(axis=0))])
    for half in np.hsplit(np.array(covered), 2):
        assert 0.89 <= half.mean() <= 0.99


def test_one_click_in_three_impressions_settles_nothing():
    found = recommend(
        report([[300, 100, 0]] * 13 + [[300, 100, 1]], [[1e4, 1e4, 0]] * 13 + [[1e4, 1e4, 3]])
    )
    lucky = found.ads["ad 2"]
    assert lucky.interval[0] < 0.01 < lucky.estimate < 0.03 < 0.08 < lucky.interval[1]
    assert (found.ad, lucky.payoff, lucky.impressions) == ("ad 0", 1, 3)
    assert "cannot yet tell it apart from ad 2" in found.answer


@pytest.mark.parametrize("usual", [200, 10_000])
def test_one_thin_day_does_not_change_the_leader(usual):
    clicks = [[0.03 * usual, 0.01 * usual]] * 13 + [[0.03 * usual, 1]]
    assert (
        recommend(report(clicks, [[usual, usual]] * 13 + [[usual, 3]])).ads["ad 0"].chance_best
        > 0.99
    )


def test_a_change_of_rate_is_followed():
    clicks = np.random.default_rng(0).binomial(10_000, [[0.03, 0.02]] * 50 + [[0.01, 0.02]] * 4)
    assert recommend(report(clicks, 10_000)).ads["ad 0"].estimate == pytest.approx(0.01, rel=0.2)


@pytest.mark.parametrize("impressions", [None, np.full((90, 3), 1000)])
def test_an_outlier_is_named_and_blurs_nothing(impressions):
    payoffs = np.random.default_rng(0).normal([10, 8, 5], 1, (90, 3))
    payoffs[10, 2] = 5000
    found = recommend(PayoffTable(payoffs, impressions=impressions))
    assert found.ads["ad 0"].chance_best > 0.99
    assert "of 'ad 2' on 10" in found.notes[0]


def test_ads_of_unequal_size_get_intervals_of_their_own_without_impressions():
    means = np.array([1.0, 100.0])
    found = recommend(np.random.default_rng(0).normal(means, means / 5, (60, 2))).ads
    for mean, (low, high) in zip(means, (found[f"ad {ad}"].interval for ad in (0, 1)), strict=True):
        assert 0.7 * mean < low < mean < high < 1.3 * mean


GROUPS = np.arange(60) % 4
TRAITS = {
    "category": [f"group {group}" for group in GROUPS],
    "number": GROUPS * 2.5 + np.linspace(0, 1, 60),
    "text": [f"{['cheap', 'new', 'bold', 'free'][g]} offer no{ad}" for ad, g in enumerate(GROUPS)],
    "unspaced text": [
        f"{['激安', '新品', '大胆', '無料'][g]}{chr(0x5000 + ad)}" for ad, g in enumerate(GROUPS)
    ],
    "vector": np.eye(4)[GROUPS] + np.random.default_rng(0).normal(0, 0.1, (60, 4)),
}


def grouped(**attributes):
    rng, shown = np.random.default_rng(2), np.where(np.arange(60) < 4, 0, 5000)
    rates = 0.01 * np.exp(0.5 * GROUPS + rng.normal(0, 0.1, 60))
    return recommend(report([rng.binomial(shown, rates)], [shown], attributes=attributes))


@pytest.mark.parametrize("kind", TRAITS)
def test_a_new_ad_is_estimated_from_its_attributes_and_a_useless_one_counts_for_nothing(kind):
    found = grouped(useful=TRAITS[kind], useless=np.random.default_rng(3).choice(list("abcde"), 60))
    estimates = [found.ads[f"ad {ad}"].estimate for ad in range(4)]
    np.testing.assert_allclose(estimates, 0.01 * np.exp(0.5 * np.arange(4)), rtol=0.25)
    assert found.likeness["useful"] > 0.8 > 0.05 > found.likeness["useless"]


def test_likeness_holds_among_more_ads_than_it_is_tuned_on():
    rng, group = np.random.default_rng(0), np.arange(2000) // 10
    rates, shown = 0.02 * rng.lognormal(0, 0.5, 200)[group], 3000 * (np.arange(2000) % 10 > 0)
    table = report([rng.binomial(shown, rates)], [shown], attributes={"g": group.astype(str)})
    assert np.std(np.log(fit_forecast(table).estimates()[0] / rates)[shown == 0]) < 0.1


@settings(max_examples=40)
@given(
    st.data(),
    st.tuples(st.integers(1, 12), st.integers(1, 4)),
    st.sampled_from([1.0, 1e-6, 0.37, -2e6]),
)
def test_any_report_gives_a_coherent_answer(data, shape, unit):
    amounts, shown = (
        data.draw(arrays(np.int64, shape, elements=st.sampled_from([0, 1, 3, 50, 10**7])))
        for _ in "ab"
    )
    amounts[0, 0] = shown[0, 0] = 3
    found = recommend(report(unit * amounts * (shown > 0), shown), include_stopped=True)
    assert sum(ad.chance_best for ad in found.ads.values()) == pytest.approx(1)
    assert all(
        np.isfinite(ad.interval).all() and ad.interval[0] <= ad.interval[1]
        for ad in found.ads.values()
    )


@pytest.mark.parametrize("kind", ["revenue", "profit"])
def test_the_currency_changes_nothing(kind):
    table, _ = simulate(np.random.default_rng(0), kind, ads=5)
    cents = PayoffTable(100 * table.payoffs, impressions=table.impressions)
    np.testing.assert_allclose(
        fit_forecast(cents).estimates(), 100 * fit_forecast(table).estimates(), rtol=1e-4
    )


def test_fit_is_as_unsure_of_an_ad_as_its_traffic_is_thin():
    shown = np.tile([20_000, 4], (60, 1))
    prior = fit_scenario(report(np.random.default_rng(0).binomial(shown, 0.04), shown)).prior
    assert prior.covariance[1, 1] > 30 * prior.covariance[0, 0]
    assert 0.8 < prior.noise_variance / (0.04 * 0.96 / 10_002) < 2.5


def test_in_a_backtest_tracker_weighs_each_payoff_by_its_impressions():
    def last_score(shown):
        table = report(
            [[300, 100]] * 10 + [[300, shown / 2]] * 2, [[1e4, 1e4]] * 10 + [[1e4, shown]] * 2
        )
        env = CorrelatedAdsReplayEnv(table, training_periods=10)
        agent = make_agent("tracker,exploration=0", env)
        agent.reset(env.reset()[1])
        agent.observe(env.step(1)[4])
        return agent.scores()[1]

    assert last_score(2) < 0.011 < 0.03 < last_score(10_000_000)


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ({"impressions": [[1, -1]]}, r"impressions\[0, 1\] is negative"),
        ({"impressions": [1, 2]}, "shape"),
        ({"impressions": [[1, np.nan]]}, "NaN"),
        ({"attributes": {"size": ["a"]}}, "each of 2 ads"),
        ({"attributes": {"v": [[1, 2], [1]]}}, "one length"),
    ],
)
def test_bad_impressions_or_attributes_are_named(more, message):
    with pytest.raises(InputError, match=message):
        PayoffTable([[0.1, 0.2]], **more)
