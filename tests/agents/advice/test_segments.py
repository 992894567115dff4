"""Breakdowns, such as the device, and a split for each segment."""

import numpy as np
import pandas as pd
import pytest

from corads_agents import LiveAgent, recommend
from corads_gym import InputError, InputWarning
from corads_gym.reading import read_frame, read_payoffs

SKEWED = {
    ("A", "phone"): (9000, 0.030),
    ("A", "desk"): (1000, 0.010),
    ("B", "phone"): (1000, 0.036),
    ("B", "desk"): (9000, 0.012),
}


def report(arms, days=10, column="Device", seed=0):
    rng = np.random.default_rng(seed)
    rows = [
        (day, ad, segment, shown, rng.binomial(shown, rate))
        for day in pd.date_range("2025-03-03", periods=days)
        for (ad, segment), (shown, rate) in arms.items()
    ]
    return pd.DataFrame(rows, columns=["Date", "Ad", column, "Impressions", "Clicks"])


def as_running_totals(frame):
    sums = frame.groupby(["Ad", "Device"])[["Impressions", "Clicks"]].cumsum()
    return frame.assign(**sums), {"rows": "running-totals", "per": "Impressions"}


def as_log(frame):
    rows = frame.loc[frame.index.repeat(frame["Impressions"])]
    clicked = rows.groupby(level=0).cumcount() < rows["Clicks"]
    return rows[["Ad", "Device"]].assign(clicked=clicked.to_numpy() * 1).reset_index(drop=True), {}


FORMS = {
    "report": lambda frame: (frame, {"per": "Impressions"}),
    "unknown name": lambda frame: (
        frame.rename(columns={"Device": "Zone"}),
        {"per": "Impressions"},
    ),
    "totals": lambda frame: (
        frame.drop(columns="Date").groupby(["Ad", "Device"], as_index=False).sum(),
        {},
    ),
    "revenue": lambda frame: (frame.assign(Revenue=frame["Clicks"] * 1.37), {"per": "Impressions"}),
    "running totals": as_running_totals,
    "log": as_log,
}


@pytest.mark.parametrize("form", FORMS)
def test_the_ad_that_wins_in_every_segment_wins(form):
    frame, options = FORMS[form](report(SKEWED))
    found = recommend(frame, **options)
    assert found.ads["A"].rate > 1.5 * found.ads["B"].rate
    assert found.ads["B"].chance_best > 0.9
    unit = 1.37 if form == "revenue" else 1
    assert found.ads["B"].estimate == pytest.approx(0.024 * unit, rel=0.1)
    assert not any("differs" in warning for warning in found.warnings)


def test_joined_files_and_live_agents_keep_their_segments(tmp_path):
    frame, paths = report(SKEWED), [tmp_path / "a.csv", tmp_path / "b.csv"]
    frame[:24].to_csv(paths[0], index=False)
    frame[16:].iloc[::-1].to_csv(paths[1], index=False)
    joined = read_payoffs(paths, per="Impressions")
    expected = recommend(frame, per="Impressions").ads["B"].estimate
    assert recommend(joined).ads["B"].estimate == pytest.approx(expected)
    LiveAgent(history=joined).save(tmp_path / "agent.json")
    loaded = LiveAgent.load(tmp_path / "agent.json").recommendation()
    assert loaded.ads["B"].estimate == pytest.approx(expected)


def test_a_segment_in_another_case_is_the_same_segment():
    frame = report(SKEWED)
    expected = recommend(frame, per="Impressions", by="Device").segments
    frame.loc[0, "Device"] = "PHONE"
    found = recommend(frame, per="Impressions", by="Device").segments
    assert set(found) == {"phone", "desk"}
    assert found["phone"].ads["A"].estimate == pytest.approx(expected["phone"].ads["A"].estimate)


def test_with_less_as_better_the_other_ad_wins():
    assert recommend(report(SKEWED), per="Impressions", minimise=True).ad == "A"


def test_a_small_segment_leans_on_the_rest():
    arms = {(ad, place): (5000, rate) for ad, rate in (("A", 0.03), ("B", 0.02)) for place in "xyz"}
    frame = report(arms | {("A", "tiny"): (4, 0.0), ("B", "tiny"): (4, 0.0)}, column="Country")
    frame.loc[frame.index[-1], "Clicks"] = 2
    segments = recommend(read_frame(frame, per="Impressions"), by="Country").segments
    assert list(segments)[-1] == "tiny"
    assert segments["tiny"].ads["B"].rate > segments["tiny"].ads["A"].rate
    assert segments["tiny"].ad == "A"
    assert np.ptp(segments["tiny"].ads["B"].gain_interval) > np.ptp(
        segments["x"].ads["B"].gain_interval
    )


def test_equal_ads_are_seldom_said_to_differ_by_segment():
    arms = {
        (ad, place): (2000, rate)
        for ad in "ABC"
        for place, rate in zip("wxyz", (0.01, 0.02, 0.03, 0.04), strict=True)
    }
    alarms = [
        recommend(report(arms, 3, seed=seed), per="Impressions").warnings for seed in range(20)
    ]
    assert sum(map(bool, alarms)) <= 1


def test_two_columns_give_a_split_for_each_pair_within_each_group():
    best = {"A": "phone", "B": "desk", "C": "desk", "D": "phone"}
    frame = report(
        {(ad, s): (5000, 0.03 if best[ad] == s else 0.02) for ad in best for s in ("phone", "desk")}
    )
    frame["Campaign"] = np.where(frame["Ad"] < "C", "one", "two")
    found = recommend(frame, per="Impressions", by=["Campaign", "Device"], traffic=1001)
    winners = {name: each.ad for name, each in found.segments.items()}
    assert winners == {"one / phone": "A", "one / desk": "B", "two / desk": "C", "two / phone": "D"}
    assert sum(ad.traffic for ad in found.ads.values()) == 1001
    assert sum(ad.share for ad in found.ads.values()) == pytest.approx(1)


def test_options_of_the_reader_are_refused_once_the_file_is_read():
    reading = read_frame(report(SKEWED), per="Impressions")
    with pytest.raises(InputError, match="read_frame"):
        recommend(reading, test_column="test")
    with pytest.raises(InputError, match="Choose from: Device"):
        recommend(reading, by="Country")


def test_a_sale_in_one_segment_does_not_favour_an_ad_that_was_launched_in_it():
    usual = {(ad, device): (20_000, 0.02) for ad in "AB" for device in ("phone", "desk")}
    sale = (
        usual | {(ad, "phone"): (20_000, 0.04) for ad in "AB"} | {("C", "phone"): (20_000, 0.035)}
    )
    frame = pd.concat([report(usual, 11), report(sale, 14, seed=1)[55:]])
    assert recommend(frame, per="Impressions").ads["C"].chance_best < 0.2


def test_ads_that_never_shared_a_segment_are_warned_of():
    arms = SKEWED | {("A", "desk"): (0, 0), ("B", "phone"): (0, 0)}
    assert (
        "never ran in the same 'Device'" in recommend(report(arms), per="Impressions").warnings[0]
    )


def test_an_uneven_column_of_unknown_kind_in_a_log_is_pointed_out():
    log = as_log(report(SKEWED))[0].rename(columns={"Device": "plan"})
    assert any("--by plan" in warning for warning in recommend(log).warnings)
    assert {each.ad for each in recommend(log, by="plan").segments.values()} == {"B"}


def test_a_live_agent_keeps_a_replaced_days_segments_and_warns_that_new_days_have_none():
    frame = report(SKEWED)
    agent, last = LiveAgent(history=read_frame(frame, per="Impressions")), frame[-4:].groupby("Ad")
    before = agent.recommendation().ads
    counts = {"totals": last["Clicks"].sum(), "impressions": last["Impressions"].sum()}
    agent.observe(**counts, period="2025-03-12")
    assert agent.recommendation().ads == before
    with pytest.raises(InputError, match="periods are dates"):
        agent.observe(**counts, period="03/12/2025")
    with pytest.warns(InputWarning, match="different mixes of 'Device'"):
        agent.observe(**counts, period="2025-03-13")
