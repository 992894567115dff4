import json
import sys

import gymnasium as gym
import minari
import numpy as np
import pandas as pd
import pytest
from gymnasium.envs.registration import EnvSpec
from pyarrow import parquet

from corads_agents import Agent, BeliefAgent, agent_names
from corads_gym import Belief, InputError, load_scenario
from corads_train import compare, evaluate, record
from corads_train.errors import MissingExtraError
from corads_train.evaluation.workers import Workers
from corads_train.studies.comparison.run import SPLITTERS
from corads_train.studies.recording import run

ARRAYS = {"mean": np.array([1.0, 0.5]), "covariance": np.array([[1.0, 0.3], [0.3, 2.0]])}


@pytest.fixture
def recorded(tmp_path):
    def frame(*arguments, **options):
        path = record(*arguments, out=tmp_path / "log.parquet", overwrite=True, **options).path
        return pd.read_parquet(path)

    return frame


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr(run, "_BLOCK_ROWS", 40)


@pytest.fixture
def datasets(tmp_path, monkeypatch):
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path / "minari"))
    return tmp_path / "minari"


def test_it_holds_the_episodes_that_compare_plays(recorded):
    log = recorded("people", "planner", episodes=30, horizon=12, seed=3, true_means=True)
    assert list(log) == ["episode", "step", "ad", "payoff", "propensity", "best_ad", "true_means"]
    assert log[["episode", "step"]].to_numpy().tolist() == [*map(list, np.ndindex(30, 12))]
    means = np.stack(log["true_means"])
    assert (log["best_ad"] == means.argmax(axis=1)).all()
    regret = (means.max(axis=1) - means[np.arange(len(log)), log["ad"]]).reshape(30, 12).sum(axis=1)
    played = compare("people", "planner", episodes=30, horizon=12, seed=3).outcomes["planner"]
    np.testing.assert_allclose(regret, played.regret, atol=1e-12)
    np.testing.assert_allclose(log.groupby("episode")["payoff"].sum(), played.payoff)


@pytest.mark.parametrize("agent", sorted(set(agent_names()) - {*SPLITTERS, "golden", "matcher"}))
def test_at_the_first_step_each_ad_is_drawn_as_often_as_its_propensity_says(recorded, agent):
    scenario = {"optimal": "pair", "beta-gittins": "bernoulli"}.get(agent, "people")
    first = recorded(scenario, agent, episodes=1000, horizon=2)
    by_ad = first[first["step"] == 0].groupby("ad")["propensity"]
    assert (by_ad.nunique() == 1).all()
    np.testing.assert_allclose(by_ad.size() / 1000, by_ad.first(), atol=0.055)


@pytest.mark.parametrize(
    ("scenario", "agent"),
    [
        ("people", "thompson"),
        ("people", "myopic"),
        ("pages", "lin-thompson"),
        ("visitors", "thompson"),
        ("bernoulli", "beta-thompson"),
    ],
)
def test_weights_undo_the_agents_preferences(recorded, scenario, agent):
    horizon = 100 if scenario == "visitors" else 20
    log = recorded(scenario, agent, episodes=12_000 // horizon, horizon=horizon, explore=0.5)
    num_ads = load_scenario(scenario).num_ads
    assert log["propensity"].min() >= 0.5 / num_ads
    on_the_best = (log["ad"] == log["best_ad"]) / log["propensity"]
    assert (log["ad"] == log["best_ad"]).mean() > 1.2 / num_ads
    assert on_the_best.mean() == pytest.approx(1, abs=4 * on_the_best.sem())


def test_thompson_loses_as_much_as_in_a_comparison(tmp_path):
    found = record(episodes=1000, out=tmp_path / "log.parquet").to_dict()["agents"]["thompson"]
    played = compare("people", "thompson", episodes=1000).outcomes["thompson"]
    assert found["regret"] == pytest.approx(played.regret.mean(), rel=0.05)


def test_the_belief_is_the_exact_one_before_each_choice(recorded):
    log = recorded("people", "random", episodes=2, horizon=6, beliefs=True)
    belief = Belief(load_scenario("people").prior)
    for row in log[log["episode"] == 1].itertuples():
        np.testing.assert_allclose(row.belief_mean, belief.mean[0])
        np.testing.assert_allclose(row.belief_covariance, belief.covariance.ravel())
        belief.update(row.ad, row.payoff)
    pd.testing.assert_frame_equal(
        log.iloc[:, :6], recorded("people", "random", episodes=2, horizon=6)
    )


@pytest.mark.parametrize(
    ("changes", "columns"),
    [
        ({"delay": 3}, []),
        ({"drift": 0.5}, []),
        ({"slots": 2}, ["slot"]),
        ({"pages": 2}, ["page"]),
        ({"context": 2}, ["x0", "x1"]),
        ({"schedule": [[0, 4], [0], [0], [2], [5]]}, ["available"]),
    ],
)
def test_each_payoff_stands_beside_its_own_showing(recorded, changes, columns):
    options = {"episodes": 5, "horizon": 9, "noise_variance": 1e-12, "true_means": True}
    log = recorded("people", "thompson", explore=0.3, **options, **changes)
    assert set(columns) <= set(log)
    means, rows = np.stack(log["true_means"]), np.arange(len(log))
    weights = np.array(load_scenario("people", **changes).problem().weights)
    expected = means[rows, log["ad"]] * np.tile(weights, 45)
    np.testing.assert_allclose(log["payoff"], expected, atol=1e-4)
    if "available" in log:
        assert np.stack(log["available"])[rows, log["ad"]].all()
        means = np.where(np.stack(log["available"]), means, -np.inf)
    assert (log["best_ad"] == np.argsort(-means)[rows, log.get("slot", 0)]).all()
    assert not log.duplicated(["episode", "step", "ad"]).any()


@pytest.mark.usefixtures("small_blocks")
def test_a_seed_gives_the_same_bytes_on_any_number_of_cores(tmp_path):
    def written(name, **options):
        path = tmp_path / f"{name}.parquet"
        record("trio", ["thompson", "random"], episodes=23, horizon=10, out=path, **options)
        return path.read_bytes()

    assert written("a") == written("b", jobs=2) == written("a") != written("c", seed=1)
    assert parquet.read_metadata(tmp_path / "a.parquet").num_row_groups == 12
    log = pd.read_parquet(tmp_path / "a.parquet")
    assert log["episode"].tolist() == np.arange(23).repeat(10).tolist() * 2
    assert log["agent"].tolist() == ["thompson"] * 230 + ["random"] * 230


def test_workers_run_only_a_few_blocks_ahead_of_the_writer(tmp_path):
    tasks = {number: (tmp_path / str(number)).touch for number in range(30)}
    for place, (number, _) in enumerate(Workers(2).run(tasks, "", in_order=True)):
        assert number == place
        assert len(list(tmp_path.iterdir())) <= place + 4


class Silent(BeliefAgent):
    def evaluate(self, available):
        return self.belief.mean + self.rng.random(available.shape)


class Stating(Silent):
    def propensities(self, available):
        return np.tile([0.25, 0.75], (len(available), 1))


class OneEpisode:
    def choose(self):
        return 0

    def update(self, ad, payoff):
        pass


class StatingOneEpisode(OneEpisode):
    def propensities(self):
        return [0.25, 0.75]


class Raw:
    def __init__(self, problem):
        pass

    reset = observe = lambda self, info: None

    def act(self, observation):
        return np.zeros(len(observation), int)


class StatingRaw(Raw):
    def propensities(self, observation):
        return np.tile([0.25, 0.75], (len(observation), 1))


@pytest.mark.parametrize("agent", [Silent, OneEpisode, Raw])
def test_an_agent_that_gives_no_propensity_leaves_it_empty_with_a_note(agent, tmp_path):
    made = record("pair", agent, episodes=40, horizon=5, explore=0.5, out=tmp_path / "a.parquet")
    assert "propensities are empty" in str(made)
    table = parquet.read_table(made.path)
    assert table["propensity"].null_count == 200
    assert set(table["ad"].to_pylist()) == {0, 1}
    with pytest.raises(InputError, match="'propensity' is empty"):
        evaluate(made.path)


def test_an_agent_that_draws_cannot_claim_the_default_propensities(recorded):
    class Careless(Silent):
        def propensities(self, available):
            return super().propensities(available)

    with pytest.raises(InputError, match="draws at random"):
        recorded("pair", Careless, episodes=2)


@pytest.mark.parametrize("agent", [Stating, StatingOneEpisode, StatingRaw])
def test_ads_are_drawn_from_a_users_propensities(recorded, agent):
    log = recorded("pair", agent, episodes=200, horizon=10, explore=0.2)
    np.testing.assert_allclose(log["propensity"], np.where(log["ad"], 0.7, 0.3))
    assert log["ad"].mean() == pytest.approx(0.7, abs=0.035)


@pytest.mark.usefixtures("small_blocks")
@pytest.mark.parametrize(
    ("chances", "message"),
    [([0.5, 0.6], "sum to 1"), ([2, -1], "0 or more"), ([1], "shape"), ([{}, {}], "shape")],
)
def test_a_failure_midway_loses_nothing(tmp_path, datasets, chances, message):
    class Late(Agent):
        def evaluate(self, available):
            return np.zeros(available.shape)

        def propensities(self, available):
            return np.tile(chances if len(available) == 1 else [0.5, 0.5], (len(available), 1))

    (path := tmp_path / "log.parquet").write_text("mine")
    with pytest.raises(InputError, match=f"nothing was written.*{message}"):
        record("pair", Late, episodes=9, horizon=10, out=path, minari="late-v0", overwrite=True)
    assert path.read_text() == "mine"
    assert set(tmp_path.rglob("*")) == {path, datasets}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"out": None}, "Say where"),
        ({"out": "log.csv"}, "Parquet"),
        ({"out": "mine.parquet"}, "--overwrite"),
        ({"explore": 1.5}, "explore"),
        ({"scenario": "clicks"}, "splits traffic"),
        ({"observation": "dict"}, "--minari"),
        ({"minari": "no version"}, "no Minari id"),
        ({"scenario": "linear", "num_ads": 2000, "beliefs": True}, "Leave out --beliefs"),
    ],
)
@pytest.mark.usefixtures("datasets")
def test_bad_input_names_the_fix(tmp_path, monkeypatch, options, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.parquet").write_text("mine")
    with pytest.raises(InputError, match=message):
        record(**{"out": "log.parquet", "episodes": 2} | options)
    assert [path.name for path in tmp_path.glob("*.parquet")] == ["mine.parquet"]


@pytest.mark.usefixtures("small_blocks", "datasets")
@pytest.mark.parametrize(
    ("scenario", "changes", "observation"),
    [
        ("pair", ARRAYS, None),
        ("people", {"slots": 2, "delay": 1}, "payoff"),
        ("visitors", {}, "dict"),
        ("random", {"truth": {"noise": "student", "degrees": 4}}, "features"),
    ],
)
def test_a_minari_data_set_loads_and_recovers_its_environment(
    recorded, scenario, changes, observation
):
    options = {"episodes": 9, "horizon": 7, "observation": observation} | changes
    log = recorded(scenario, minari="tests/some-v0", **options)
    dataset = minari.load_dataset("tests/some-v0")
    assert (dataset.total_episodes, dataset.total_steps) == (9, 63)
    assert list(minari.list_local_datasets()) == ["tests/some-v0"]
    episode, rows = dataset[8], log[log["episode"] == 8]
    assert episode.actions.ravel().tolist() == rows["ad"].tolist()
    assert episode.infos["propensity"][1:].ravel().tolist() == rows["propensity"].tolist()
    assert episode.rewards.sum() == pytest.approx(rows["payoff"].sum())
    assert episode.terminations.tolist() == [False] * 6 + [True]

    found = load_scenario(scenario, horizon=7, **changes)
    envs = dataset.recover_environment(), gym.make(found.env_id, scenario=found)
    assert envs[0].observation_space == dataset.observation_space
    assert envs[0].unwrapped.problem.horizon == 7
    for env in envs:
        env.reset(seed=1)
    assert envs[0].step(episode.actions[0])[1] == envs[1].step(episode.actions[0])[1]
    if observation is None:
        np.testing.assert_allclose(episode.observations[0], envs[0].reset()[0])
        assert len(episode.observations) == 8


@pytest.mark.usefixtures("datasets")
def test_a_data_set_is_replaced_only_on_request():
    record("pair", episodes=2, minari="pair-v0")
    with pytest.raises(InputError, match="--overwrite"):
        record("pair", episodes=3, minari="pair-v0")
    assert minari.load_dataset("pair-v0").total_episodes == 2
    record("pair", ["kg", "random"], episodes=3, minari="pair-v0", overwrite=True)
    episodes = minari.load_dataset("pair-v0").storage.get_episode_metadata(range(6))
    assert [episode["agent"] for episode in episodes] == ["kg"] * 3 + ["random"] * 3


def test_without_minari_it_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "minari", None)
    monkeypatch.delitem(sys.modules, "corads_train.studies.recording.minari_dataset", False)
    with pytest.raises(MissingExtraError, match=r"\[minari\]"):
        record("pair", episodes=2, minari="pair-v0")


def test_the_spec_of_an_environment_made_from_arrays_can_be_stored():
    env = gym.make("CorrelatedAds-v0", **ARRAYS, noise_variance=np.float32(2))
    again = gym.make(EnvSpec.from_json(env.spec.to_json()))
    np.testing.assert_array_equal(again.reset(seed=0)[0], env.reset(seed=0)[0])
    assert isinstance(env.spec.kwargs["mean"], np.ndarray)


def test_the_command_writes_a_log_that_evaluate_reads(corads, tmp_path):
    path = tmp_path / "logs" / "log.parquet"
    flags = "--scenario visitors --episodes 1 --explore 50% --agents planner --json --out"
    assert corads("record", *flags.split(), path).json["rows"] == 500
    found = corads("evaluate", path, "--context", "x*", "--json").json
    assert (found["features"], found["visitors"]) == (["x0", "x1", "x2", "x3"], 500)


def test_a_log_of_format_1_opens(formats):
    path = formats / "log-1.parquet"
    assert json.loads(parquet.read_schema(path).metadata[b"corads"])["format"] == 1
    found = evaluate(path).to_dict()
    assert (found["rows"], found["visitors"]) == (120, 12)
    assert "12 episodes" in found["warnings"][0]
