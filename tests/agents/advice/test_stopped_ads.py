"""`recommend` and live agents share one rule for ads that have ended."""

import numpy as np
import pandas as pd
import pytest

from corads_agents import LiveAgent, recommend
from corads_gym import InputWarning, PayoffTable


def history(means, periods=90, sale_ends=30, step="D"):
    payoffs = np.random.default_rng(0).normal([*means, 9], 0.5, (periods, len(means) + 1))
    payoffs[sale_ends:, -1] = np.nan
    dates = pd.date_range("2025-01-01", periods=periods, freq=step).strftime("%F")
    return payoffs, [*["Boots", "Hats"][: len(means)], "Sale"], dates


@pytest.mark.parametrize("lone_rows", [[-1], [-3], range(-12, 0), range(-40, 0, 2)])
def test_an_ad_that_ended_while_others_went_on_is_left_out(lone_rows):
    payoffs, *labels = history([5, 3])
    payoffs[list(lone_rows), 1] = np.nan
    table = PayoffTable(payoffs, *labels)
    found = recommend(table)
    assert (found.ad, found.stopped) == ("Boots", ("Sale",))
    with pytest.warns(InputWarning, match="Sale|Hats"):
        assert LiveAgent(history=table).ads == ("Boots", "Hats")
    assert "Sale" in LiveAgent(history=table, include_stopped=True).ads


def test_three_months_are_long_ago_in_a_monthly_report():
    assert recommend(PayoffTable(*history([5, 3], 12, 9, "MS"))).stopped == ("Sale",)


def test_where_one_ad_went_on_the_other_is_kept_with_a_warning(corads, tmp_path):
    payoffs, ads, dates = history([5])
    table = PayoffTable(payoffs, ads, dates)
    with pytest.warns(InputWarning, match="'Sale' was last seen 60 periods ago.*--exclude"):
        assert recommend(table).ad == "Sale"
    with pytest.warns(InputWarning, match="60 periods ago.*retire_ad"):
        assert LiveAgent(history=table).ads == ("Boots", "Sale")

    pd.DataFrame(payoffs, dates, ads).to_csv(path := tmp_path / "log.csv")
    assert "60 periods ago" in corads("recommend", path).out
    assert corads("recommend", path, "--exclude", "Sale", "--json").json["ad"] == "Boots"
