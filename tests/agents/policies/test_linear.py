"""LinUCB and linear Thompson sampling, against MABWiser's."""

import numpy as np
import pytest
from mabwiser.mab import MAB, LearningPolicy

from corads_agents import make_agent
from corads_gym import Prior, Problem
from corads_train import compare


def problem(features=3, num_envs=None, mean=0, prior_known=True):
    prior = Prior(mean, np.eye(4), 1)
    return Problem(4, 100, num_envs, prior, context=features, prior_known=prior_known)


def peer(policy, contexts, ads, payoffs):
    bandit = MAB(list(range(4)), policy, seed=0)
    bandit.fit(ads, payoffs, contexts)
    return bandit


def history(rows=60):
    rng = np.random.default_rng(0)
    return rng.normal(size=(rows, 3)), np.arange(rows) % 4, rng.normal(size=rows)


@pytest.mark.parametrize(("alpha", "ridge", "intercept"), [(1, 1, True), (0.3, 5, False)])
def test_linucb_has_mabwisers_scores_at_every_step(alpha, ridge, intercept):
    contexts, ads, payoffs = history()
    inputs = np.column_stack([np.ones(60), contexts]) if intercept else contexts
    bandit = peer(LearningPolicy.LinUCB(alpha, ridge), inputs[:4], ads[:4], payoffs[:4])
    agent = make_agent("linucb", problem(), alpha=alpha, ridge=ridge, intercept=intercept)
    for step in range(4):
        agent.update(ads[step], payoffs[step], contexts[step])
    for context, row, payoff in zip(contexts[4:], inputs[4:, None], payoffs[4:], strict=True):
        ad = agent.act(context=context)
        np.testing.assert_allclose(agent.scores(), [*bandit.predict_expectations(row).values()])
        assert ad == bandit.predict(row)
        agent.update(ad, payoff)
        bandit.partial_fit([ad], [payoff], row)


def test_lin_thompson_draws_as_mabwisers_does():
    contexts, ads, payoffs = history()
    bandit = peer(LearningPolicy.LinTS(0.7), contexts, ads, payoffs)
    agent = make_agent("lin-thompson,alpha=0.7,intercept=false", problem(num_envs=5000), seed=0)
    for context, ad, payoff in zip(contexts, ads, payoffs, strict=True):
        agent.update(np.full(5000, ad), np.full(5000, payoff), np.tile(context, (5000, 1)))
    visitors = np.tile([1.0, -2.0, 0.5], (5000, 1))
    agent.act(context=visitors)
    theirs = np.array([[*each.values()] for each in bandit.predict_expectations(visitors)])
    np.testing.assert_allclose(agent.scores().mean(axis=0), theirs.mean(axis=0), atol=0.03)
    np.testing.assert_allclose(agent.scores().std(axis=0), theirs.std(axis=0), rtol=0.05)


def scores_after(agent, contexts, ads, payoffs):
    for context, ad, payoff in zip(contexts, ads, payoffs, strict=True):
        agent.update(ad, payoff, context)
    agent.act(context=contexts[0])
    return agent.scores()


def test_it_starts_from_the_prior_mean_unless_told_not_to():
    contexts, ads, payoffs = history()
    plain = scores_after(make_agent("linucb", problem()), contexts, ads, payoffs)
    shifted = scores_after(make_agent("linucb", problem(mean=5)), contexts, ads, payoffs + 5)
    uncentred = make_agent("linucb,centre=false", problem(mean=5))
    np.testing.assert_allclose(shifted, plain + 5)
    np.testing.assert_allclose(scores_after(uncentred, contexts, ads, payoffs), plain)


def test_on_recorded_visitors_the_features_units_do_not_matter():
    contexts, ads, payoffs = history()
    scores = [
        scores_after(make_agent("linucb", problem(prior_known=False)), features, ads, payoffs)
        for features in (contexts, contexts * [1e12, 1e-9, 1] + [0, 0, 1e6])
    ]
    np.testing.assert_allclose(*scores, atol=1e-6)


def test_a_page_is_a_feature():
    outcomes = compare("pages", ["linucb", "ucb1"], episodes=100).outcomes
    assert outcomes["linucb"].regret.mean() < 0.8 * outcomes["ucb1"].regret.mean()
