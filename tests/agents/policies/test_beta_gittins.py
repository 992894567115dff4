from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

from corads_agents import UnsupportedProblemError, make_agent
from corads_agents.policies.beta_gittins_index import BetaIndex
from corads_gym import InputError, Prior, Problem, load_scenario
from corads_train import compare


def exact_index(alpha, beta, steps):
    def gain_from_going_on(sure):
        @cache
        def going_on(a, b, left):
            mean = a / (a + b)
            if left == 1:
                return mean - sure
            win, loss = going_on(a + 1, b, left - 1), going_on(a, b + 1, left - 1)
            return mean - sure + mean * max(win, 0) + (1 - mean) * max(loss, 0)

        return going_on(alpha, beta, steps)

    return brentq(gain_from_going_on, 0, 1, xtol=1e-6)


def index(alpha, beta, steps, base=(1.0, 1.0)):
    bonus = BetaIndex(*base).bonus(np.array([[alpha]], float), np.array([[beta]], float), steps)
    return alpha / (alpha + beta) + bonus.item()


def test_worked_numbers():
    # With two steps, 1/2 − λ + (2/3 − λ) / 2 = 0.
    assert (index(1, 1, 1), index(1, 1, 2)) == pytest.approx((1 / 2, 5 / 9), abs=1e-6)


@given(st.integers(1, 150), st.integers(1, 150), st.integers(1, 45))
def test_the_tables_agree_with_plain_recursion(alpha, beta, steps):
    assert index(alpha, beta, steps) == pytest.approx(exact_index(alpha, beta, steps), abs=0.001)


@pytest.mark.parametrize(
    ("alpha", "beta", "base"), [(0.5, 3.5, (0.5, 0.5)), (4.4, 2.7, (1.0, 1.0))]
)
def test_other_priors_and_counts_between_the_tables(alpha, beta, base):
    assert index(alpha, beta, 20, base) == pytest.approx(exact_index(alpha, beta, 20), abs=0.002)


def test_past_the_tables_the_bonus_goes_on_falling():
    assert index(3000, 3000, 80) - 0.5 == pytest.approx(exact_index(3000, 3000, 80) - 0.5, rel=0.5)
    bonuses = [index(count, count, 10**6) - 0.5 for count in (1, 400, 512, 514, 2000, 10**6)]
    assert bonuses == sorted(bonuses, reverse=True)
    assert bonuses[-1] > 0


def test_its_priors_are_the_announced_ones_unless_it_is_given_others():
    problem = Problem(2, 20, prior=Prior([1 / 2, 1 / 4], np.diag([1 / 12, 3 / 80]), 1 / 6))
    expected = [exact_index(1, 1, 20), exact_index(1, 3, 20)]
    np.testing.assert_allclose(make_agent("beta-gittins", problem).scores(), expected, atol=1e-3)
    given = make_agent("beta-gittins,alpha=2,beta=5", problem).scores()
    np.testing.assert_allclose(given, exact_index(2, 5, 20), atol=1e-3)


def test_with_many_ads_it_has_two_thirds_of_the_planners_regret():
    result = compare(
        "bernoulli", ["beta-gittins", "planner"], episodes=100, num_ads=50, horizon=500
    )
    ours, theirs = (result.outcomes[name].regret.mean() for name in ("beta-gittins", "planner"))
    assert ours < 0.67 * theirs


def test_it_refuses_other_payoffs_and_half_a_prior():
    with pytest.raises(UnsupportedProblemError, match="payoffs of 0 or 1"):
        make_agent("beta-gittins", load_scenario("people").problem())
    with pytest.raises(InputError, match="Give both"):
        make_agent("beta-gittins,alpha=2", load_scenario("bernoulli").problem())
