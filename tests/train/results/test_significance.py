import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from corads_train.results import significance
from corads_train.results.significance import estimate, gaps_to_best, share_interval


def significant(gaps):
    return {name for name, gap in gaps.items() if gap.p_value < 0.05}


def equal_agents(rng, samples, skewed):
    """Twelve agents with one mean: on shared noise, with unequal spreads, and two nearly twins."""
    own = rng.exponential(size=(12, samples)) - 1 if skewed else rng.normal(size=(12, samples))
    own *= np.linspace(1, 1.5, 12)[:, None]
    own[1] = own[0] + own[1] / 10
    return dict(enumerate(own + 5 * rng.normal(size=samples)))


@pytest.mark.parametrize(("samples", "skewed"), [(5, False), (20, False), (400, True)])
def test_equal_agents_differ_in_at_most_one_comparison_of_twenty(samples, skewed, monkeypatch):
    monkeypatch.setattr(significance, "_DRAWS", 1000)
    rng, trials = np.random.default_rng(samples), 1000
    found = sum(
        bool(significant(gaps_to_best(equal_agents(rng, samples, skewed)))) for _ in range(trials)
    )
    # A rate of 5% gives 50 ± 7 of these trials, and a test that ignores the picking 120 or more.
    assert 0.015 * trials <= found <= 0.05 * trials + 2 * 7


def test_agents_far_behind_cost_no_power():
    best, second, *rest = np.random.default_rng(1).normal(size=(12, 200))
    close = {"best": best, "second": second + 0.3}
    everyone = close | {f"far {number}": losses + 9 for number, losses in enumerate(rest)}
    assert gaps_to_best(everyone)["second"] == gaps_to_best(close)["second"]


@settings(max_examples=40)
@given(st.integers(0, 10**6), st.integers(2, 7), st.integers(2, 30))
def test_an_interval_leaves_out_zero_just_where_the_test_is_significant(seed, agents, samples):
    rng = np.random.default_rng(seed)
    means = rng.normal(size=(agents, 1)) * 2 / samples**0.5
    gaps = gaps_to_best(dict(enumerate(rng.normal(means, size=(agents, samples)))))
    assert significant(gaps) == {name for name, gap in gaps.items() if gap.size.interval[0] > 0}


def test_intervals_and_tests_equal_scipys():
    best, other = np.random.default_rng(0).normal([[0], [0.5]], size=(2, 30))
    gap, reference = gaps_to_best({"a": other, "b": best})["a"], stats.ttest_rel(other, best)
    assert gap.p_value == pytest.approx(reference.pvalue)
    assert gap.size.interval == pytest.approx(list(reference.confidence_interval()))
    assert estimate(best).error == pytest.approx(stats.sem(best))


def test_the_winner_has_the_better_mean_though_it_loses_most_episodes():
    gaps = gaps_to_best({"reckless": np.tile([0, 0, 0, 0, 20.0], 40), "careful": np.ones(200)})
    assert list(gaps) == ["reckless"]
    assert gaps["reckless"].p_value < 0.001


def test_equal_agents_do_not_differ():
    assert gaps_to_best({"a": np.arange(5.0), "b": np.arange(5.0)})["b"].p_value == 1


@pytest.mark.parametrize(("hits", "trials"), [(0, 4), (1, 4), (8, 8), (700, 4000)])
def test_a_share_has_wilsons_interval(hits, trials):
    expected = stats.binomtest(hits, trials).proportion_ci(method="wilson")
    assert share_interval(hits, trials) == pytest.approx(tuple(expected))
