"""Agents on recorded experiments: what they see, and that their score is unbiased."""

import numpy as np
import pandas as pd
import pytest

from corads_agents import SplittingAgent
from corads_gym import InputError
from corads_train import replay_tests


def record(tests=40, seed=0):
    """In each test, the ad whose headline says "free" has about twice the others' rate."""
    rng, rows = np.random.default_rng(seed), []
    for test in range(tests):
        day = pd.Timestamp("2025-01-06") + pd.Timedelta(weeks=test // 20)
        for ad, word in enumerate(["free", "dull", "plain"]):
            shown = int(rng.integers(1000, 1500))
            clicks = rng.binomial(shown, 0.04 if word == "free" else 0.02)
            rows.append((day, f"t{test:03}", f"name-{ad}", f"{word} no{test}", shown, clicks))
    return pd.DataFrame(rows, columns=["date", "test", "ad", "headline", "impressions", "clicks"])


def replay(frame, agents, **options):
    return replay_tests(frame, agents, test_column="test", **options)


def spy(seen):
    class Spy(SplittingAgent):
        def reset(self, info):
            seen.append(info)
            super().reset(info)

        def evaluate(self, available):
            return np.eye(3)[np.zeros(len(available), int)]

    return Spy


def test_neither_an_even_split_nor_a_fixed_place_gains():
    for figures in replay(record(), ["even", spy([])]).to_dict()["agents"].values():
        low, high = figures["lift_interval"]
        assert low < 0 < high


def test_all_of_an_ads_record_gives_exactly_its_clicks():
    frame = record(5).assign(impressions=1000)
    best = frame.groupby("test")["clicks"].max()
    assert replay(frame, "golden").clicks["golden"].tolist() == best.tolist()


def test_an_agent_sees_earlier_tests_and_attributes_and_no_names():
    seen = []
    replay(record(), spy(seen), like="headline")
    assert {len(info["earlier_tests"][0]) for info in seen} == {0, 20}
    last = seen[-1]
    assert "name-" not in repr([vars(last["earlier_tests"][0]), last["attributes"].tolist()])
    first_words = {each["headline"][0].split()[0] for each in last["attributes"]}
    assert first_words == {"free", "dull", "plain"}


def test_nothing_that_an_agent_is_told_rests_on_its_own_or_a_later_record():
    frame, told = record(60), []
    other = frame.copy()
    later = other["date"] >= "2025-01-13"
    other.loc[later, "clicks"] = other.loc[later, "clicks"].to_numpy()[::-1]
    other.loc[other["date"] >= "2025-01-20", ["headline", "impressions"]] = "free for all", 5000
    is_larger = other["impressions"] > other.groupby("test")["impressions"].transform("min")
    other.loc[later & is_larger, "impressions"] += 777
    for each in (frame, other):
        replay(each, spy(seen := []), like="headline")
        second_week = next(info for info in seen if len(info["earlier_tests"][0]) == 20)
        told.append({key: v.tolist() for key, v in second_week.items() if key != "earlier_tests"})
    assert told[0] == told[1]


def test_earlier_headlines_teach_and_a_later_start_changes_no_play():
    frame, start = record(80), {"score_from": "2025-01-20"}
    alike, plain = (
        replay(frame, "splitter", like="headline", **start),
        replay(frame, "splitter", **start),
    )
    assert alike.lift("splitter") > plain.lift("splitter") + 3
    np.testing.assert_array_equal(
        replay(frame, "splitter").clicks["splitter"][40:], plain.clicks["splitter"]
    )


def test_the_command_names_the_tests_that_it_leaves_out(corads, tmp_path):
    frame = record(24).drop([0, 1])
    frame.loc[3, "clicks"], frame.loc[6, ["impressions", "clicks"]] = 9999, (4, 0)
    frame.to_csv(path := tmp_path / "tests.csv", index=False)
    result = corads(
        "backtest", path, "--test-column=test", "--out", tmp_path / "out", "--json"
    ).json
    assert (result["tests"], sorted(result["skipped"])) == (21, ["t000", "t001", "t002"])
    assert "more clicks than impressions" in (tmp_path / "out/report.html").read_text()
    assert "--test-column" in corads("backtest", path, "--rounds=5").err


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({"clicks": -1}, {}, "row 1, column 'clicks', '-1' is no count"),
        ({"clicks": 0}, {}, "nothing to compare"),
        ({}, {"rounds": 5000}, "No test can be replayed"),
        ({}, {"score_from": "2030-01-01"}, "earlier --score-from"),
        ({}, {"score_from": "June"}, "Write it like"),
        ({}, {"top": 2}, "does not apply"),
    ],
)
def test_mistakes_are_named(change, options, message):
    with pytest.raises(InputError, match=message):
        replay(record(3).assign(**change), "even", **options)


def test_tests_that_share_a_date_count_as_one_sample():
    # In three weeks one ad is far ahead, and in the other three the ads are equal.
    frame = record(120).assign(impressions=1000)
    is_rich = (frame["date"].dt.isocalendar().week % 2 == 0) & (frame["ad"] == "name-0")
    frame["clicks"] = np.where(is_rich, 80, 20)
    by_date = replay(frame, "golden").to_dict()["agents"]["golden"]
    by_test = replay(frame.drop(columns="date"), "golden").to_dict()["agents"]["golden"]
    assert [by_date["lift"], by_test["lift"]] == pytest.approx([200 / 3] * 2, rel=0.01)
    # Leaving out a week gives a lift of 400 / 7 or of 75, and Student's quantile is 2.571.
    margin = 2.571 * np.sqrt(5) * (75 - 400 / 7) / 2
    assert np.ptp(by_date["lift_interval"]) / 2 == pytest.approx(margin, rel=0.02)
    assert np.ptp(by_test["lift_interval"]) / 2 < margin / 4

    gaps = [
        replay(each, ["test-then-greedy", "even"]).to_dict()["agents"]["even"]
        for each in (frame, frame.drop(columns="date"))
    ]
    assert np.ptp(gaps[0]["behind_best_interval"]) > 3 * np.ptp(gaps[1]["behind_best_interval"])
    assert gaps[0]["p_value"] > 0.01 > gaps[1]["p_value"]


def test_dates_that_happen_to_agree_do_not_narrow_the_interval():
    week = record(20).assign(impressions=1000)
    frame = pd.concat([week, week.assign(date=pd.Timestamp("2025-02-03"), test="x" + week["test"])])
    dated, undated = (
        replay(each, "golden").to_dict()["agents"]["golden"]["lift_interval"]
        for each in (frame, frame.drop(columns="date"))
    )
    assert dated == pytest.approx(undated)
