"""Numbers that measure nothing are never payoffs, whatever they are called."""

import numpy as np
import pandas as pd
import pytest

from corads_gym.errors import InputError

ROWS = 60
_RNG = np.random.default_rng(0)
STRAYS = {
    "row numbers": np.arange(1, ROWS + 1),
    "serial numbers": 40_000 + np.cumsum(_RNG.integers(1, 9, ROWS)),
    "drawn ids": _RNG.integers(10**6, 10**7, ROWS),
    "long ids": _RNG.integers(10**14, 2 * 10**14, ROWS),
    "seconds": 1_741_000_000 + _RNG.integers(10**6, size=ROWS),
    "milliseconds": 1_741_000_000_000 + _RNG.integers(10**9, size=ROWS),
    "postcodes": _RNG.choice(["02139", "10115", "94110", "60614", "73301"], ROWS),
}
each_stray = pytest.mark.parametrize("stray", STRAYS.values(), ids=STRAYS)


def long_table(**columns):
    days = np.repeat(pd.date_range("2025-03-03", periods=ROWS // 2), 2)
    return pd.DataFrame({"date": days, "ad": ["a", "b"] * (ROWS // 2), **columns}).to_csv(
        index=False
    )


def amounts(seed):
    return np.random.default_rng(seed).gamma(4, 3, ROWS).round(2)


@each_stray
def test_a_long_table_passes_them_over(read, stray):
    assert read(long_table(foo=stray, bar=amounts(0))).sources[0].payoff_column == "bar"


@each_stray
def test_they_are_not_taken_for_want_of_another(read, stray):
    with pytest.raises(InputError, match=r"'foo' seems to hold|No column holds payoffs"):
        read(long_table(foo=stray))


@each_stray
def test_a_wide_table_has_no_such_ad(read, stray):
    days = pd.date_range("2025-03-03", periods=ROWS)
    frame = pd.DataFrame({"date": days, "top": amounts(0), "foo": stray, "side": amounts(1)})
    assert read(frame.to_csv(index=False)).table.ads == ("top", "side")


@each_stray
def test_a_named_column_is_used_with_a_warning(read, stray):
    reading = read(long_table(foo=stray), payoff_column="foo", rows="totals")
    assert np.nansum(reading.table.payoffs) == pytest.approx(stray.astype(float).sum())
    assert any("'foo' seems to hold" in warning for warning in reading.warnings)


def test_a_named_cost_is_income(read):
    reading = read(long_table(Cost=amounts(0), Clicks=amounts(1).round()), payoff_column="Cost")
    assert np.nansum(reading.table.payoffs) == pytest.approx(amounts(0).sum())


@pytest.mark.parametrize("size", [10, 1e3, 1e5, 1e7, 1e9])
def test_whole_amounts_of_any_size_are_no_ids(read, size):
    days = pd.date_range("2025-03-03", periods=ROWS)
    columns = {
        name: (amounts(seed) * size).astype(int) for seed, name in enumerate(["top", "side"])
    }
    reading = read(pd.DataFrame({"date": days, **columns}).to_csv(index=False))
    assert (reading.table.ads, reading.warnings) == (("top", "side"), ())
