"""Truths, precise regret, simple regret and sweeps of the problem, in comparisons."""

import numpy as np
import pytest
from scipy import stats

from corads_agents import solve
from corads_gym import InputError, load_scenario
from corads_train import compare, report, sweep


class Stubborn:
    def choose(self, available):
        return available.argmax()

    def update(self, ad, payoff):
        pass


def test_a_wrong_level_reverses_the_ranking_and_hides_the_optimum(corads):
    flags = ["compare", "--scenario", "pair", "--agents", "planner", "ucb1", "--episodes", 400]
    right, wrong = (corads(*flags, *more, "--json").json for more in ([], ["--truth", "mean=9"]))
    assert (right["best"], wrong["best"]) == ("planner", "ucb1")
    assert right["optimum"]
    assert wrong["optimum"] is None
    assert "No exact optimum" in " ".join(corads(*flags, "--truth", "means=1,2").out.split())
    assert "KEY=VALUE" in corads(*flags, "--truth", "mean").err
    with pytest.raises(InputError, match="has a truth"):
        solve("pair", truth={"mean": 9})


def test_beta_thompson_has_the_textbook_regret():
    found = compare("bernoulli", ["beta-thompson"], episodes=400).outcomes
    assert found["beta-thompson"].regret.mean() == pytest.approx(28, abs=2.5)
    with pytest.raises(InputError, match="payoffs of 0 or 1"):
        compare("people", ["beta-thompson"])


def test_results_under_a_noise_function_are_never_reused(tmp_path):
    def run(spread):
        truth = {"noise": lambda rng, means: rng.normal(means, spread)}
        return compare("pair", ["kg"], episodes=9, truth=truth, out=tmp_path)

    run(1)
    with pytest.raises(InputError, match="another configuration"):
        run(2)


@pytest.mark.parametrize(
    ("scenario", "more"),
    [
        ("people", {}),
        ("random", {"num_ads": 4}),
        ("drift", {"drift": 0.2, "reversion": 0.1}),
        ("delayed", {}),
        ("people", {"schedule": [[0, 5], [0], [3], [8], [0, 9]], "slots": 3}),
        ("pair", {"pages": 3, "page_correlation": 0.5}),
    ],
)
def test_precise_regret_has_the_same_mean_and_less_noise(scenario, more):
    agents = ["planner", "random", "myopic,noise_variance=30,correlation=false"]
    agents += [] if more.keys() & {"slots", "pages"} else [Stubborn]
    plain, precise = (
        compare(scenario, agents, episodes=4000, horizon=15, precise=flag, **more).outcomes
        for flag in (False, True)
    )
    np.testing.assert_allclose(precise.pop("golden").regret, 0, atol=1e-9)
    for name, outcome in precise.items():
        assert stats.ttest_rel(outcome.regret, plain[name].regret).pvalue > 0.001, name
        assert outcome.regret.std() < plain[name].regret.std()


def test_precise_regret_meets_the_exact_optimum():
    found = compare("trio", ["optimal"], episodes=20_000, horizon=8, precise=True)
    assert stats.ttest_1samp(found.outcomes["optimal"].regret, found.optimum.regret).pvalue > 0.001


def test_an_ads_nth_payoff_is_the_same_whenever_it_comes():
    def agent(order):
        class Fixed(Stubborn):
            def __init__(self):
                self.ads = iter(order)

            def choose(self):
                return next(self.ads)

        return Fixed

    agents = {"a": agent([0, 0, 1]), "b": agent([1, 0, 0]), "c": agent([1, 1, 0])}
    found = compare("pair", agents, episodes=5, horizon=3, precise=True).outcomes
    np.testing.assert_allclose(found["a"].payoff, found["b"].payoff)
    assert not np.allclose(found["a"].payoff, found["c"].payoff)


@pytest.mark.parametrize("scenario", ["misled", "burst", "clicks"])
def test_precise_is_refused_where_the_model_is_wrong(scenario):
    with pytest.raises(InputError, match="takes the announced model to be right"):
        compare(scenario, precise=True)


def test_simple_regret_is_the_gap_of_the_named_ad():
    truth = {"means": [1, 4], "noise_variance": 0.01}
    found = compare("pair", [Stubborn, "random", "planner"], episodes=50, truth=truth).to_dict()
    figures = {n: (a["simple_regret"], a["best_ad_share"]) for n, a in found["agents"].items()}
    assert figures == {"Stubborn": (3, 0), "random": (0, 1), "planner": (0, 1), "golden": (0, 1)}


@pytest.mark.parametrize("scenario", ["arrivals", "pages", "slots", "delayed", "clicks"])
def test_more_steps_name_a_better_ad(scenario):
    agents = ["even", "splitter"] if scenario == "clicks" else ["random", "thompson"]
    short, long = (
        compare(scenario, agents, episodes=150, horizon=horizon).outcomes for horizon in (1, 30)
    )
    for name in agents:
        assert 0 < long[name].simple_regret.mean() < short[name].simple_regret.mean()


def test_a_sweep_of_the_problem_is_a_comparison_at_each_value(corads, tmp_path):
    flags = ["sweep", "--vary", "horizon", "--values", 5, 40, "--agents", "kg", "random"]
    flags += ["--episodes", 50, "--precise", "--out", tmp_path]
    series = corads(*flags, "--json").json["series"]
    for point in series["kg"]:
        alone = compare("people", ["kg"], episodes=50, horizon=point["value"], precise=True)
        assert point["regret"] == alone.outcomes["kg"].regret.mean()
    assert [point["value"] for point in series["random"]] == [5, 40]
    assert "Reused 6 of 6" in corads(*flags).out
    assert "Regret by horizon" in report(tmp_path).read_text()
    assert "another configuration" in corads(*flags, "--values", 7).err


@pytest.mark.parametrize(
    ("vary", "values"),
    [
        ("truth.mean", [5, 8]),
        ("degrees", [2.1, 30]),
        ("mean", np.array([[5, 5], [0, 9]])),
        ("scenario", ["toy", load_scenario("trio", horizon=4)]),
    ],
)
def test_any_part_can_vary(vary, values, tmp_path):
    short = load_scenario("pair", horizon=9)
    found = sweep(vary=vary, values=values, agents=["kg"], scenario=short, out=tmp_path)
    assert found.to_frame()["regret"].nunique() == 2


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"vary": "horizn", "values": [1]}, "Did you mean 'horizon'"),
        ({"vary": "horizon"}, "no values"),
        ({"vary": "horizon", "values": [3, 3]}, "twice"),
        ({"vary": "horizon", "values": [3], "option": "depth"}, "only one"),
        ({"vary": "horizon", "values": [3], "payoffs": np.ones((9, 2))}, "leave out"),
    ],
)
def test_a_bad_sweep_is_named(settings, message):
    with pytest.raises(InputError, match=message):
        sweep(**settings)
