"""Attributes give no result away: outcomes and names are refused, and none comes early."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from corads_agents import BeliefAgent
from corads_gym import InputError
from corads_gym.reading import read_frame
from corads_gym.reading.experiments import read_experiments
from corads_train import backtest


def experiments(count=200, seed=0, rates=(0.02, 0.021, 0.022, 0.023)):
    rng, size = np.random.default_rng(seed), len(rates)
    frame = pd.DataFrame({"test": np.arange(count).repeat(size)})
    frame["ad"] = [f"v{row}" for row in range(len(frame))]
    frame["impressions"] = rng.integers(2000, 2400, len(frame))
    frame["clicks"] = rng.binomial(frame["impressions"], np.tile(rates, count))
    return frame


def report(days=20, ads=4):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"date": pd.date_range("2025-01-01", periods=days).repeat(ads)})
    frame["ad"] = [f"ad {ad}" for ad in range(ads)] * days
    frame["impressions"] = rng.integers(2000, 4000, len(frame))
    frame["clicks"] = rng.binomial(frame["impressions"], np.tile(np.arange(1, ads + 1) / 100, days))
    return frame


def rate(frame):
    return frame["clicks"] / frame["impressions"]


def within_test(frame):
    return rate(frame).groupby(frame["test"])


COPIES = {
    "clicks": lambda f: f["clicks"],
    "impressions": lambda f: f["impressions"],
    "rate": rate,
    "rounded": lambda f: rate(f).round(3),
    "percent": lambda f: (100 * rate(f)).map("{:.2f}%".format),
    "with gaps": lambda f: (1000 * rate(f)).round().astype(str).mask(f.index % 7 == 1, "--"),
    "inverse": lambda f: (1 / rate(f)).round(1),
    "log": lambda f: np.log10(rate(f)).round(4),
    "log clicks": lambda f: np.log1p(f["clicks"]),
    "standardised": lambda f: (rate(f) - 0.02) / 0.007,
}
RANKS = {
    "smoothed": lambda f: (f["clicks"] + 1) / (f["impressions"] + 50),
    "place": lambda f: within_test(f).rank(ascending=False),
    "place in words": lambda f: within_test(f).rank(method="first").map("#{:.0f}".format),
    "quartile": lambda f: pd.qcut(rate(f), 4, labels=list("CADB")).astype(str),
    "root of clicks": lambda f: f["clicks"] ** (1 / 3),
    "lift": lambda f: (rate(f) / within_test(f).transform("mean")).round(2),
    "winner": lambda f: np.where(rate(f) == within_test(f).transform("max"), "yes", "no"),
}


@pytest.mark.parametrize("kind", COPIES | RANKS)
def test_a_figure_made_from_a_tests_outcome_is_refused_whatever_its_name(kind):
    frame = experiments().assign(mood=(COPIES | RANKS)[kind])
    with pytest.raises(InputError, match="--like 'mood' is made from 'clicks' or 'impressions'"):
        read_experiments(frame, "test", like=["mood"])


@pytest.mark.parametrize("options", [{}, {"per": "impressions"}])
@pytest.mark.parametrize("kind", COPIES)
@pytest.mark.parametrize("is_lifetime", [False, True])
def test_so_is_one_of_a_days_or_an_ads_outcome(kind, is_lifetime, options):
    frame = report(ads=8)
    totals = frame.groupby("ad")[["clicks", "impressions"]].transform("sum")
    frame["emb_1"], frame["emb_2"] = 1.0, COPIES[kind](totals if is_lifetime else frame)
    with pytest.raises(InputError, match="--like 'emb_2' is made from"):
        read_frame(frame, like=["emb_*"], **options)


@pytest.mark.parametrize(
    ("column", "role"), [("clicks", "payoff"), ("impressions", "impressions"), ("ad", "ad's own")]
)
def test_the_columns_in_use_are_refused(column, role):
    with pytest.raises(InputError, match=f"--like '{column}' is the {role}"):
        read_experiments(experiments(3), "test", like=[column])
    with pytest.raises(InputError, match=f"--like '{column}' is the {role}"):
        backtest(read_frame(report(), like=[column]), "random")


def test_the_usual_payoff_does_not_become_an_attribute_while_another_takes_its_place():
    frame = report().assign(**{"14 Day Total Sales": np.arange(80) % 7})
    with pytest.raises(InputError, match=r"is the payoff.*--payoff-column"):
        read_frame(frame, like=["14 Day Total Sales"])


def test_a_platforms_rate_is_known_though_its_earnings_were_rounded():
    frame = report()
    earned = frame.pop("clicks") * 0.01937
    frame["revenue"], frame["x"] = earned.round(2), (1000 * earned / frame["impressions"]).round(4)
    with pytest.raises(InputError, match="'x' is made from"):
        read_frame(frame, like=["x"], per="impressions")


def test_among_few_ads_a_ranking_is_known_by_its_header_and_its_order():
    frame = report().assign(rank=[4, 3, 2, 1] * 20, winner=["no", "no", "no", "yes"] * 20)
    for column in ("rank", "winner"):
        with pytest.raises(InputError, match="is made from"):
            read_frame(frame, like=[column])
    honest = frame.assign(size=frame["rank"], rank=[2, 4, 1, 3] * 20)
    assert len(read_frame(honest, like=["size", "rank"]).table.attributes) == 2


def test_a_name_is_refused_under_another_header_unless_it_is_the_ads_wording():
    frame = experiments(3).assign(label=lambda f: f["ad"], ad_id=range(12))
    for column in ("label", "ad_id"):
        with pytest.raises(InputError, match="own name"):
            read_experiments(frame, "test", like=[column])
    worded = frame.rename(columns={"ad": "headline"})
    found = read_experiments(worded, "test", like=["headline"], ad_column="headline")
    assert list(found.tests.attributes) == ["headline"]
    assert list(read_frame(report(), like=["ad"]).table.attributes) == ["ad"]


@given(st.integers(0, 999), st.floats(1, 4), st.integers(1, 300))
def test_an_honest_attribute_passes_however_well_it_predicts(seed, ratio, count):
    frame = experiments(count, seed, rates=(0.01, 0.01 * ratio, 0.01 * ratio**2))
    frame["size"], frame["bold"] = [1, 2, 3] * count, ["no", "no", "yes"] * count
    frame["price"] = np.tile([9.99, 9.99 * ratio, 9.99 * ratio**2], count).round(2)
    found = read_experiments(frame, "test", like=["size", "bold", "price"])
    assert len(found.tests.attributes) == 3


def test_a_back_test_gives_the_status_that_was_known_after_the_training_periods():
    frame, seen = report(days=40), {}
    is_paused = (frame["ad"] == "ad 1") & (frame["date"] >= "2025-01-12")
    frame["status"] = np.where(is_paused, "paused", "on")

    class Spy(BeliefAgent):
        assumes_noise = False

        def start(self, opening):
            super().start(opening)
            if table := opening.table:
                seen[table.periods[-1]] = (
                    table.attributes["status"][1],
                    "paused" in repr(vars(table)),
                )

        def evaluate(self, available):
            return self.belief.mean

    backtest(read_frame(frame, like=["status"]), [Spy])
    assert len(seen) == 8
    for day, told in seen.items():
        assert told == (("paused", True) if day >= "2025-01-12" else ("on", False))


VALUES = st.lists(st.sampled_from([None, 1.0, 2.0, 7.0]), min_size=18, max_size=18)


@given(VALUES, st.integers(0, 4), st.integers(1, 6), st.sampled_from(["x_1", "x_*"]))
def test_a_slice_has_the_attributes_of_a_file_that_ends_there(values, start, length, like):
    frame = report(days=6, ads=3).assign(x_1=np.array(values, float), x_2=1.0)
    end, options = min(start + length, 6), {"like": [like], "ads": ["ad 2", "ad 0"]}
    whole = read_frame(frame.sample(frac=1, random_state=0), **options).table
    expected = read_frame(frame[: 3 * end], **options).table.attributes
    assert whole[start:end].attributes == expected
    assert whole[start:][: end - start].attributes == expected


def test_a_test_gives_each_ads_first_value():
    early = experiments(2).assign(date="2025-01-01", status=["new", None] * 4)
    frame = pd.concat([early.assign(date="2025-01-02", status="won"), early], ignore_index=True)
    found = read_experiments(frame, "test", like=["status"]).tests.attributes
    assert found == {"status": ("new", None) * 4}
