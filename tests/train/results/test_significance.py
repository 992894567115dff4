import numpy as np
import pytest
from scipy import stats

from corads_train.results.significance import estimate, gaps_to_best, holm


def test_holm():
    assert holm(np.array([0.01, 0.04, 0.03, 0.9])) == pytest.approx([0.04, 0.09, 0.09, 0.9])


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
