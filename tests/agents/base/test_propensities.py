"""An agent's stated chances are a distribution, and the one that it plays by."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.stats import norm

from corads_agents import LiveAgent, make_agent
from corads_agents.base import propensities
from corads_gym import InputError, load_scenario

SCORES = arrays(np.float64, (3, 4), elements=st.sampled_from([-np.inf, -1.0, 0.0, 2.0, np.inf]))
MASKS = arrays(np.bool_, (3, 4)).filter(lambda mask: mask.any(axis=1).all())


@given(SCORES, MASKS, st.floats(0, 1), st.floats(0, 1, exclude_max=True))
def test_ties_share_the_chance_and_a_draw_has_its_own(scores, available, explore, uniform):
    best = np.where(available, scores, -np.inf).max(axis=1, keepdims=True)
    tied = available & (scores == best)
    expected = (1 - explore) * tied / tied.sum(axis=1, keepdims=True)
    expected += explore * available / available.sum(axis=1, keepdims=True)
    chances = propensities.tie_chances(scores, available)
    chances = propensities.with_exploration(chances, available, explore)
    np.testing.assert_allclose(chances, expected, atol=1e-15)
    ads, drawn = propensities.draw_ads(chances, np.full(3, uniform))
    assert (drawn > 0).all()
    np.testing.assert_allclose(drawn, chances[np.arange(3), ads])


def test_rounding_never_draws_an_ad_with_no_chance():
    ads, _ = propensities.draw_ads(np.array([[0.0, 0.3, 0.69999, 0.0]]), np.array([0.999999]))
    assert ads.tolist() == [2]


@pytest.mark.parametrize("gap", [0.0, 0.5, 2.0, 3.5])
def test_over_the_steps_two_ads_get_their_chances_of_being_best(gap):
    mean, root, both = np.array([[1e6, 1e6 + gap]]), np.eye(2)[None], np.ones((1, 2), bool)
    chances = [propensities.gaussian_chances(mean, root, both, step)[0, 0] for step in range(400)]
    assert np.mean(chances) == pytest.approx(norm.cdf(-gap / 2**0.5), abs=0.004)
    assert min(chances) >= propensities.SMOOTHING / 2


def test_twins_share_their_wins_and_an_absent_ad_has_none():
    root = np.array([[[1.0, 0], [1, 0], [0, 1], [0, 1]]])
    available = np.array([[True, True, True, False]])
    [chances] = propensities.gaussian_chances(np.array([[0.0, 0, -50, 9]]), root, available, 0)
    np.testing.assert_allclose(chances, [0.5, 0.5, 0, 0], atol=1e-3)
    assert chances[0] == chances[1]
    assert chances[3] == 0 < chances[2]


@pytest.mark.parametrize(
    ("name", "scenario", "tolerance"),
    [
        ("thompson", "people", 0.06),
        ("lin-thompson", "people", 0.06),
        ("beta-thompson", "bernoulli", 0.02),
        ("ids", "trio", 0.1),
        ("epsilon-greedy,epsilon=0.4", "people", 0.02),
        ("learned,deterministic=false", "people", 0.02),
        ("ucb1", "people", 0.02),
    ],
)
def test_they_are_how_often_the_agent_chooses_each_ad(name, scenario, tolerance):
    problem = load_scenario(scenario).problem(5000)
    agent = make_agent(name, problem, seed=0)
    agent.update(np.zeros(5000, int), np.ones(5000))
    chances = agent.propensities(np.ones((5000, problem.num_ads), bool))
    np.testing.assert_allclose(chances.sum(axis=1), 1)
    chosen = np.bincount(agent.act(), minlength=problem.num_ads) / 5000
    np.testing.assert_allclose(chances.mean(axis=0), chosen, atol=tolerance)


def test_a_live_agent_gives_the_chance_with_which_it_assigned():
    agent = LiveAgent(ads=["a", "b", "c"], seed=0)
    agent.observe(totals={"a": 30, "b": 25, "c": 5}, impressions=1000)
    assigned = [agent.assign_with_propensity(visitor, floor=0.05) for visitor in range(6000)]
    assert [ad for ad, _ in assigned[:50]] == [agent.assign(v, floor=0.05) for v in range(50)]
    assert dict(assigned) == agent.shares(floor=0.05)
    for ad, chance in dict(assigned).items():
        assert sum(each == ad for each, _ in assigned) / 6000 == pytest.approx(chance, abs=0.02)


@pytest.mark.parametrize("name", ["matcher", "linucb", "lin-thompson"])
def test_a_live_agent_with_features_assigns_by_the_visitor(name, tmp_path):
    agent = LiveAgent(name, ads=["a", "b", "old"], seed=0)
    agent.retire_ad("old")
    for step in range(200):
        device, ad = ["phone", "desktop"][step % 2], "ab"[step // 2 % 2]
        agent.observe(ad, float((device == "phone") == (ad == "a")), context={"device": device})
    agent.save(tmp_path / "agent.json")
    for device, best in [("phone", "a"), ("desktop", "b")]:
        settings = {"context": {"device": device}, "floor": 0.1}
        shares = agent.shares(**settings)
        assert shares[best] == pytest.approx(0.9, abs=0.01)
        assert shares == pytest.approx(LiveAgent.load(tmp_path / "agent.json").shares(**settings))
        assigned = [agent.assign_with_propensity(visitor, **settings) for visitor in range(500)]
        assert dict(assigned) == shares
        assert sum(ad == best for ad, _ in assigned) == pytest.approx(450, abs=25)


def test_only_an_agent_with_features_assigns_by_them():
    with pytest.raises(InputError, match="takes no context"):
        LiveAgent(ads=["a", "b"]).assign_with_propensity(1, context={"device": "phone"})
    with pytest.raises(InputError, match=r"assign\(visitor, context="):
        LiveAgent("matcher", ads=["a", "b"]).assign_with_propensity(1)
