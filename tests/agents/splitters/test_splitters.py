import numpy as np
import pytest
from scipy import stats

from corads_agents import SplittingAgent, make_agent
from corads_gym import InputError, load_scenario
from corads_train import compare, sweep, train


def agent(name, ads=2, horizon=10, **options):
    scenario = load_scenario("clicks", covariance=0.1 * np.eye(ads), horizon=horizon)
    return make_agent(name, scenario.problem(), seed=0, **options)


def test_test_then_greedy_tests_for_30_percent():
    player, splits = agent("test-then-greedy"), []
    for _ in range(5):
        splits.append(player.act().tolist())
        player.update([100, 50], [3, 2])
    assert splits == [[0.5, 0.5]] * 3 + [[0, 1]] * 2


def test_beta_thompson_splits_by_the_chance_of_being_best():
    player = agent("beta-thompson")
    player.update([1, 0], [1, 0])
    assert player.act() == pytest.approx([2 / 3, 1 / 3], abs=0.01)


def test_probability_matching_follows_growthbooks_rule():
    player = agent("probability-matching")
    player.update([400, 99], [20, 1])
    assert player.act().tolist() == [0.5, 0.5]
    player.update([0, 101], [0, 7])
    chance = stats.norm.cdf(0.01 / np.sqrt(0.05 * 0.95 / 400 + 0.04 * 0.96 / 200))
    assert player.act()[0] == pytest.approx(0.01 + 0.98 * chance, abs=0.01)
    many = agent("probability-matching", ads=100)
    many.update([1000] * 100, [500] + [1] * 99)
    assert many.act()[1] == pytest.approx(0.005)


def test_splitter_tries_a_doubtful_ad_only_while_there_is_time():
    def doubtful_share(horizon):
        player = agent("splitter", horizon=horizon)
        player.update([50_000, 0], [850, 0])
        return player.act()[1]

    assert doubtful_share(2) == 0 < 0.3 < doubtful_share(30)


@pytest.mark.parametrize("changes", [{}, {"delay": 3}, {"drift": 0.05}])
def test_splitter_loses_far_less_than_probability_matching(changes):
    found = compare(
        "clicks", ["splitter", "probability-matching"], episodes=150, **changes
    ).outcomes
    assert found["splitter"].regret.mean() < 0.75 * found["probability-matching"].regret.mean()


class Smoothed(SplittingAgent):
    def evaluate(self, available):
        return ((self.clicks + 1) / (self.impressions + 50)) ** 8


def test_a_users_splitting_agent_joins_a_comparison_a_sweep_and_a_report(tmp_path):
    result = compare("clicks", [Smoothed, "even"], episodes=60, out=tmp_path)
    assert result.ranking == ("Smoothed", "even")
    assert "share" in (tmp_path / "figures/episode.svg").read_text()
    assert len(sweep("exploration", [0, 1], scenario="clicks", episodes=9).result.ranking) == 2


@pytest.mark.parametrize(("scenario", "name"), [("clicks", "planner"), ("people", "splitter")])
def test_an_agent_of_the_other_kind_is_refused(scenario, name):
    with pytest.raises(InputError, match="one ad at a time"):
        compare(scenario, name)


def test_ppo_learns_to_split(tmp_path):
    market = {"mean": [-3, -5], "covariance": 0.01 * np.eye(2), "horizon": 4}
    settings = {"steps": 8000, "round_steps": 400, "batch_size": 100, "learning_rate": 0.01}
    run = train("ppo", "clicks", out=tmp_path, validations=1, **market, **settings)
    found = compare("clicks", {"run": run, "even": "even"}, episodes=20, **market).outcomes
    assert found["run"].regret.mean() < 0.3 * found["even"].regret.mean()


def test_a_users_splitting_agent_may_keep_a_count_of_its_own():
    class Counting(SplittingAgent):
        def start(self, opening):
            self._count = 0

        def advance(self):
            self._count += 1

        def evaluate(self, available):
            return self.clicks + 1

    agent = Counting(load_scenario("clicks").problem())
    agent.update(np.full(20, 100), np.zeros(20))
    assert (agent._count, agent.steps_taken, agent.act().sum()) == (1, 1, pytest.approx(1))


def test_the_test_takes_the_share_of_the_rounds_that_it_is_given():
    player = agent("test-then-greedy", test_share=0.1)
    assert player.act().tolist() == [0.5, 0.5]
    player.update([100, 50], [3, 2])
    assert player.act().tolist() == [0, 1]


def test_beta_thompson_takes_a_prior_and_a_sharpness():
    player = agent("beta-thompson", alpha=2, beta=50, sharpness=3)
    player.update([100, 10], [5, 0])
    first, second = stats.beta(21, 435), stats.beta(6, 180)
    ahead = first.expect(second.cdf)
    assert player.act() == pytest.approx([ahead, 1 - ahead], abs=0.01)


@pytest.mark.parametrize(
    ("options", "shares"),
    [
        ({}, [0.91, 0.08, 0.01]),
        ({"repaired": False}, [0.46, 0.04, 0.5]),
        ({"floor": 0.1}, [0.75, 0.15, 0.1]),
        ({"warm_up": 201}, [1 / 3] * 3),
    ],
)
def test_growthbooks_own_rule_gives_half_to_an_ad_with_no_clicks(options, shares):
    player = agent("probability-matching", ads=3, **options)
    player.update([200] * 3, [6, 2, 0])
    assert player.act() == pytest.approx(shares, abs=0.015)
