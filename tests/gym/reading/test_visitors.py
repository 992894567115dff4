"""Reading a table with a row for each visitor."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from corads_gym import InputError
from corads_gym.reading.visitors import read_visitors


def table(rows=80, **more):
    rng = np.random.default_rng(0)
    columns = {
        "age": rng.integers(18, 80, rows),
        "device": rng.choice(["phone", "desktop"], rows),
        "red": rng.normal(size=rows).round(2),
        "blue": rng.normal(size=rows).round(2),
    }
    return pd.DataFrame(columns).assign(**more)


def written(tmp_path, text):
    (path := tmp_path / "visitors.csv").write_text(text)
    return path


def test_numbers_stay_as_they_are_and_text_is_categories(tmp_path):
    text = "id,x1,x2,x3,A,B\n1,5e20,b,1,0.5,yes\n2,?,,2,,no\n3,-3,a,many,2,no\nTotal,,,,2.5,1\n"
    reading = read_visitors(written(tmp_path, text), "X*")
    found = reading.visitors
    names = "x1", "x1 missing", "x2=", "x2=a", "x2=b", "x3=1", "x3=2", "x3=many"
    assert (found.ads, found.feature_names) == (("A", "B"), names)
    np.testing.assert_array_equal(found.features[:, :2], [[5e20, 0], [np.nan, 1], [-3, 0]])
    np.testing.assert_array_equal(found.features[:, 2:5], np.eye(3)[[2, 0, 1]])
    np.testing.assert_array_equal(found.payoffs, [[0.5, 1], [np.nan, 0], [2, 0]])
    assert "--missing zero" in reading.warnings[0]
    assert read_visitors(written(tmp_path, text), "x*", missing="zero").visitors.payoffs[1, 0] == 0


def test_a_table_of_words_keeps_its_header_and_its_rows(tmp_path):
    rows = ["Red,click,n", "blue,sale,n", "red,click,y", "red,sale,y", ",sale,y", "blue,click,n"]
    path = written(tmp_path, "\n".join(["pick,first,second", *rows]))
    found = read_visitors(path, "*", "pick").visitors
    assert found.ads == ("blue", "red")
    assert found.feature_names == ("first=click", "first=sale", "second=n", "second=y")
    np.testing.assert_array_equal(found.payoffs, np.eye(2)[[1, 0, 1, 1, 0]])
    assert len(read_visitors(path, "*", "pick", exact_names=True).visitors.ads) == 3


def test_spellings_remarks_and_a_row_of_units_change_nothing():
    plain, messy = table(), table(remarks=["checked", *[""] * 79])
    messy.loc[3, "device"] = messy.loc[3, "device"].upper() + "."
    messy = pd.concat([pd.DataFrame({"age": ["years"], "device": ["kind"]}), messy])
    expected, found = (read_visitors(each, ["age", "device"]).visitors for each in (plain, messy))
    assert (found.ads, found.feature_names) == (expected.ads, expected.feature_names)
    np.testing.assert_array_equal(found.features, expected.features)


@settings(max_examples=25)
@given(
    values=st.lists(st.floats(-1e30, 1e30) | st.none(), min_size=3, max_size=9).filter(any),
    separator=st.sampled_from(",;\t"),
)
def test_a_file_holds_what_its_frame_holds(values, separator, tmp_path_factory):
    frame = table(len(values), age=pd.Series(values, dtype=float))
    path = tmp_path_factory.mktemp("visitors") / "table.csv"
    frame.to_csv(path, sep=separator, index=False)
    for source in (frame, path):
        found = read_visitors(source, ["age", "device"], decimal=".").visitors
        np.testing.assert_allclose(found.features[:, 0], frame["age"], rtol=1e-12)
        np.testing.assert_array_equal(found.payoffs, frame[["red", "blue"]])


def best_of(frame):
    return frame[["red", "blue"]].idxmax(axis=1)


@pytest.mark.parametrize(
    "name", ["clicked", "Revenue", "reward", "best_ad", "red payoff", "blue_clicks", "red copy"]
)
def test_a_name_that_gives_the_payoff_away_is_refused(name):
    with pytest.raises(InputError, match=f"By its name.*call it 'past {name}'"):
        read_visitors(table(**{name: np.arange(80) % 7}), ["age", "device", name])


@pytest.mark.parametrize(
    "name", ["past revenue", "credit score", "rating 1", "likes red", "income", "visits"]
)
def test_ordinary_names_pass(name):
    reading = read_visitors(table(**{name: np.arange(80) % 7}), ["age", "device", name])
    assert (reading.visitors.feature_names[-1], reading.warnings) == (name, ())


@pytest.mark.parametrize(
    "leak", [lambda f: f["red"], lambda f: 100 * f["blue"], lambda f: best_of(f).where(f.index > 0)]
)
def test_the_same_values_are_refused_under_any_name(leak):
    with pytest.raises(InputError, match="'x' holds the same values as"):
        read_visitors(table(x=leak), ["age", "device", "x"])


def test_a_feature_that_all_but_fixes_a_payoff_draws_a_warning():
    frame = table(x=lambda frame: (1.17 * frame["red"]).round(2))
    assert "all but fixes" in read_visitors(frame, ["age", "device", "x"]).warnings[0]


def test_a_log_is_no_table_of_visitors():
    log = table(variant=np.arange(80) % 3, clicked=np.arange(80) % 2).drop(columns=["red", "blue"])
    one_each = table(red=[1, np.nan] * 40, blue=[np.nan, 0] * 40)
    for frame in (log, one_each):
        with pytest.raises(InputError, match=r"a log.*corads recommend"):
            read_visitors(frame, ["age", "device"])
    assert "was shown" in read_visitors(log, ["age", "device"], "variant").warnings[0]


def test_totals_ids_and_times_are_no_ads_and_a_row_of_sums_is_no_visitor():
    frame = table(Total=1.5, Average=2.5, user_id=np.arange(80) // 4, year=2024, ts=1_700_000_000)
    frame.loc[80, ["red", "blue"]] = frame[["red", "blue"]].sum()
    found = read_visitors(frame, ["age", "device"]).visitors
    assert (found.ads, len(found)) == (("red", "blue"), 80)


def test_an_answer_in_words_among_numbers_is_a_gap():
    frame = table(age=[*range(20, 95), *["Prefer not to say"] * 5])
    assert read_visitors(frame, ["age", "device"]).visitors.features[:, 1].sum() == 5


def test_the_best_column_is_no_feature():
    frame = table(pick=best_of, x=best_of, pick_id=np.arange(80) % 3)
    frame["coded"] = frame["pick"].map({"red": 4, "blue": 9})
    for name, message in {"pick": "payoff itself", "x": "same values", "pick_id": "name"}.items():
        with pytest.raises(InputError, match=message):
            read_visitors(frame, ["age", name], "pick")
    assert "alone tells" in read_visitors(frame, ["coded"], "pick").warnings[0]


def test_a_feature_that_was_read_as_an_ad_draws_warnings():
    warnings = read_visitors(table(), "device").warnings
    assert ["'age' may describe" in warnings[0], "'age' pays far more" in warnings[1]] == [True] * 2
    assert read_visitors(table(), "device", exclude=["age"]).visitors.ads == ("red", "blue")
    assert read_visitors(table(), "*", ads=["blue", "red"]).visitors.ads == ("blue", "red")


@pytest.mark.parametrize(
    ("frame", "arguments", "message"),
    [
        (table(), {"context": "age"}, "text in 'device'.*--best-column"),
        (table(), {"context": "*"}, "two or more ads"),
        (table(), {"context": "agee"}, "Did you mean 'age'"),
        (table(), {"context": "z*"}, "fits no column"),
        (table(), {"context": "age", "per": "red"}, "--per does not apply"),
        (table(), {"context": "age", "best_column": "red"}, "does not name ads"),
        (table(x="a"), {"context": "age", "best_column": "x"}, "leaves 1 ad"),
        (table(x=[f"u{n}" for n in range(80)]), {"context": ["age", "device", "x"]}, "different"),
        (table(x=pd.date_range("2024", periods=80)), {"context": ["age", "device", "x"]}, "dates"),
        (table(x=[*range(79), "oops"]), {"context": ["age", "device", "x"]}, "row 80.*'oops'"),
        (
            table(2400, x=[f"town {n % 1100}" for n in range(2400)]),
            {"context": ["age", "device", "x"]},
            "past the limit.*'x' has 1,100",
        ),
    ],
)
def test_a_mistake_names_its_cause(frame, arguments, message):
    with pytest.raises(InputError, match=message):
        read_visitors(frame, **arguments)
