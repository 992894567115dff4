from functools import partial

import numpy as np
import pytest

from corads_agents import make_agent
from corads_gym import CorrelatedAdsReplayVectorEnv, InputError, PayoffTable
from corads_train import backtest
from corads_train.evaluation.loop import play
from corads_train.studies.backtest import protocol
from corads_train.studies.backtest.run import DEFAULT_AGENTS


def payoffs(seed=0, periods=80):
    rng = np.random.default_rng(seed)
    return np.exp(rng.normal(0, 0.15, (periods, 4)).cumsum(0) + rng.normal(0, 0.3, (periods, 4)))


def test_chunks_are_the_papers():
    chunks = protocol.split_into_chunks(PayoffTable(payoffs(periods=240)))
    assert [int(chunk.table.periods[0]) for chunk in chunks] == [0, 9, 17, 26, 34, 43, 51, 60]
    assert {(len(chunk.table), chunk.training) for chunk in chunks} == {(180, 36)}


def recorded_choices(name, table, monkeypatch):
    """Every choice in a chunk: first those made to tune σ₀², then those that count."""
    made = []

    def spy(problem, seed):
        agent = make_agent(name, problem, seed)
        act = agent.act
        agent.act = lambda observation: made.append(act(observation)) or made[-1]
        return agent

    monkeypatch.setattr(protocol, "REPEATS", 1)
    protocol.play_chunks(spy, [protocol.Chunk(PayoffTable(table), 16)], tune=True, seed=0)
    return [ads.tolist() for ads in made]


@pytest.mark.parametrize("name", DEFAULT_AGENTS)
def test_a_payoff_that_was_not_shown_changes_no_choice(name, monkeypatch):
    table = payoffs()
    before = recorded_choices(name, table, monkeypatch)
    rows, shown = np.arange(16, 80), np.ravel(before[-64:])
    altered = table.copy()
    altered[16:] = 1000 * payoffs(seed=1)[16:]
    altered[rows, shown] = table[rows, shown]
    assert recorded_choices(name, altered, monkeypatch) == before


def test_a_payoff_that_was_shown_changes_later_choices_only(monkeypatch):
    table = payoffs()
    before = recorded_choices("kg", table, monkeypatch)
    table[50, before[-30]] = -1000
    after = recorded_choices("kg", table, monkeypatch)
    assert after[:-29] == before[:-29]
    assert after[-29] != before[-29]


def test_the_tuned_noise_earns_most_on_the_training_days():
    training = PayoffTable(payoffs(seed=2, periods=40))
    grid = protocol.NOISE_GRID * training.payoffs.var(axis=0, ddof=1).mean()

    def earned(noise):
        settings = {"training_periods": 20, "noise_variance": noise}
        return play(
            "kg", partial(CorrelatedAdsReplayVectorEnv, 1, training, **settings), 0, 0
        ).payoff

    totals = np.concatenate([earned(noise) for noise in grid])
    assert np.ptp(totals) > 0
    assert earned(protocol.tune_noise("kg", training, seed=0)) == totals.max()


def test_scores_on_a_table_with_a_known_answer():
    # Ad 0 always pays 3; ad 1 pays 0 and 4 in turn. Golden averages 3.5.
    table = np.column_stack([np.full(80, 3.0), np.tile([0.0, 4.0], 40)])
    result = backtest(table, ["myopic", "random"])
    scores = result.to_dict()["datasets"]["payoffs"]["agents"]
    assert scores["myopic"]["percent_of_golden"] == pytest.approx(100 * 3 / 3.5)
    assert scores["best-single-ad"]["percent_of_golden"] == pytest.approx(100 * 3 / 3.5)
    assert scores["random"]["percent_of_golden"] == pytest.approx(100 * 2.5 / 3.5, abs=1.5)
    assert "[85.7*]" in str(result)
    assert "overstate" in str(result)


def test_several_tables_are_tested_across_and_do_not_affect_each_other():
    tables = {f"t{seed}": payoffs(seed) for seed in range(4)}
    many = backtest(tables, ["random", "ucb1"]).to_dict()
    assert many["best"] == "ucb1"
    assert 0 < many["agents"]["random"]["p_value"] < 0.1
    one = backtest({"t2": tables["t2"]}, "ucb1").to_dict()
    assert one["datasets"]["t2"]["agents"]["ucb1"] == many["datasets"]["t2"]["agents"]["ucb1"]


def test_gaps_and_constant_ads_are_played():
    table = payoffs(periods=30)
    table[:12, 0], table[20:, 1], table[:, 2], table[15] = np.nan, np.nan, 0, np.nan
    scores = backtest(PayoffTable(table)).to_dict()["agents"]
    assert all(20 < score["percent_of_golden"] <= 100 for score in scores.values())


@pytest.mark.parametrize(
    ("table", "message"), [(np.ones((5, 2)), "at least 10"), (np.zeros((40, 2)), "nothing to comp")]
)
def test_a_useless_table_is_explained(table, message):
    with pytest.raises(InputError, match=message):
        backtest(table)


def test_a_log_of_one_ad_a_day_offers_no_choice():
    with pytest.raises(InputError, match="no choice to test"):
        backtest(PayoffTable(np.where(np.eye(2)[np.arange(30) % 2], 1.0, np.nan)))


def test_a_log_with_one_tie_offers_hardly_any_choice():
    payoffs = np.where(np.eye(3)[np.arange(150) % 3], 1.0, np.nan)
    payoffs[70] = 1
    with pytest.raises(InputError, match=r"Only 1 of the \d+ periods.*corads recommend"):
        backtest(PayoffTable(payoffs), "ucb1")


@pytest.mark.parametrize("shift", [-1, -20])
def test_losses_are_ranked_by_a_measure_that_ignores_their_sign(shift, tmp_path):
    payoffs = np.random.default_rng(0).normal([-0.5, 0, 0.6], 1, (80, 3))
    gains, losses = (backtest(payoffs + each, ["ucb1", "random"]) for each in (20, shift))
    assert (gains.measure, losses.measure) == ("percent_of_golden", "percent_of_gain")
    for name, figures in losses.to_dict()["agents"].items():
        assert figures["percent_of_golden"] is None
        assert figures["percent_of_gain"] == pytest.approx(
            gains.to_dict()["agents"][name]["percent_of_gain"]
        )
    assert abs(losses.to_dict()["agents"]["random"]["percent_of_gain"]) < 5
    assert losses.ranking == ("ucb1", "random")
    assert "% of golden" not in losses.save(tmp_path).read_text() + str(losses)


def test_a_few_losses_keep_the_percentage():
    payoffs = np.random.default_rng(0).normal([1, 2, 3], 1, (80, 3))
    assert payoffs.min() < 0 < backtest(payoffs, "ucb1").datasets["payoffs"].percent("ucb1") < 100


def test_an_ad_gains_nothing_on_the_others_by_its_absence():
    payoffs = -np.random.default_rng(0).uniform(1, 2, (40, 3))
    payoffs[8:, 0] = np.nan
    assert (
        backtest(PayoffTable(payoffs), "ucb1").to_dict()["agents"]["best-single-ad"][
            "percent_of_gain"
        ]
        < 60
    )
