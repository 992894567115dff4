"""Logs and running totals, whose rows are not independent."""

import numpy as np
import pandas as pd
import pytest

from benchmarks import equal_ads
from corads_agents import recommend
from corads_gym.errors import InputError
from corads_gym.reading import read_frame


@pytest.mark.parametrize("kind", ["returning_users", "events", "revenues", "running_totals"])
def test_equal_ads_seldom_have_a_sure_winner(kind):
    found = equal_ads.outcomes(getattr(equal_ads, kind), range(40))
    assert found["asked"] == 0
    assert found["sure"] <= 4


def test_a_better_ad_is_still_found_among_visitors_who_come_back():
    rng = np.random.default_rng(0)
    users = np.repeat(np.arange(600), rng.geometric(0.2, 600))
    clicked = rng.random(len(users)) < rng.beta(1 + users % 2, 4)
    log = pd.DataFrame({"user_id": users, "variant": np.array(["A", "B"])[users % 2]})
    advice = recommend(log.assign(clicked=clicked))
    assert (advice.ads["B"].chance_best > 0.99, advice.warnings) == (True, ())


def test_visitors_who_saw_both_ads_are_a_warning():
    log = equal_ads.returning_users(rng := np.random.default_rng(0))
    reading = read_frame(log.assign(variant=rng.choice(["A", "B"], len(log))))
    assert "saw more than one ad" in reading.warnings[0]


@pytest.mark.parametrize("seed", range(5))
def test_running_totals_end_at_their_last_row_through_dips_and_late_payoffs(seed):
    report = equal_ads.running_totals(np.random.default_rng(seed))
    figures = ["users", "conversions"]
    report.loc[20, figures] = report.loc[18, figures] - 3
    # The last days bring hardly a user, but earlier ones still convert.
    report.loc[52:, "users"] = np.tile(report.loc[50:51, "users"], 2) + np.array([0, 2, 0, 3])
    table = read_frame(report, per="users").table
    found = np.column_stack([table.impressions.sum(axis=0), table.totals])
    assert found == pytest.approx(report.loc[54:, figures].to_numpy())
    assert np.nanmin(table.payoffs) >= 0
    assert np.nanmax(table.payoffs) <= 1


def test_a_campaign_that_grows_is_no_running_total():
    found = equal_ads.outcomes(lambda rng: equal_ads.days(rng, growth=0.15), range(10))
    assert (found["asked"], found["running"], found["warned"]) == (0, 0, 0)


def test_short_running_totals_do_not_pass_in_silence():
    found = equal_ads.outcomes(lambda rng: equal_ads.running_totals(rng, 4), range(20))
    assert found["asked"] + found["warned"] == 20


def test_dates_with_no_year_run_on_over_new_year(read):
    days = ["Tue, Dec 30", "Wed, Dec 31", "Thu, Jan 1"]
    rows = [
        f'"{day}",{ad},{clicks}' for day, clicks in zip(days, (5, 9, 7), strict=True) for ad in "ab"
    ]
    table = read("\n".join(["Date,Ad,Clicks", *rows])).table
    assert table.payoffs[:, 0].tolist() == [5, 9, 7]


def test_events_with_nothing_to_divide_by_name_the_fix(read):
    with pytest.raises(InputError, match="--per"):
        read("variant,event\n" + "a,click\nb,click\na,purchase\n" * 10)
