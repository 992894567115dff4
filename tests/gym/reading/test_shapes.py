"""One experiment, written in each kind of file, gives the same counts."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from corads_gym.reading import read_payoffs

TRAFFIC = ["Impressions", "Visitors", "Users", "Sessions", "Sends", "Deliveries"]
STRAY_NAMES = ["id", "row", "ref", "Record", "key", "n"]


def experiment(rng, num_ads, days):
    """A row for each user."""
    cells = [(day, ad) for day in range(days) for ad in range(num_ads)]
    day, ad = np.repeat(cells, rng.integers(15, 40, len(cells)), axis=0).T
    return pd.DataFrame(
        {
            "Date": pd.Timestamp("2025-10-06") + pd.to_timedelta(day, "D"),
            "user_id": 10_000 + rng.permutation(10 * len(ad))[: len(ad)],
            "Variant": np.array(["amber", "teal", "plum", "moss"])[ad],
            "Converted": (rng.random(len(ad)) < rng.uniform(0.2, 0.5, num_ads)[ad]) * 1,
        }
    )


def daily(users, traffic):
    cells = users.groupby(["Date", "Variant"])["Converted"].agg(["size", "sum"])
    return cells.set_axis([traffic, "Conversions"], axis=1).reset_index()


def totals(users, traffic):
    return daily(users, traffic).drop(columns="Date").groupby("Variant").sum().reset_index()


def running(users, traffic):
    days = daily(users, traffic).set_index(["Date", "Variant"])
    return days.groupby("Variant").cumsum().reset_index()


def percentages(users, traffic, sign):
    sums = totals(users, traffic)
    rates = [f"{rate:.6f}{sign}" for rate in 100 * sums.pop("Conversions") / sums[traffic]]
    return sums.assign(**{"Conversion rate" if sign else "Conversion rate (%)": rates})


def events(users):
    both = [users.assign(event="view"), users[users["Converted"] == 1].assign(event="purchase")]
    return pd.concat(both).drop(columns="Converted").sort_values("Date", kind="stable")


def returning(users):
    """Those who converted had been there before, in vain."""
    earlier = users[users["Converted"] == 1].assign(Converted=0)
    return pd.concat([earlier, users]).sort_values("Date", kind="stable")


def in_words(users, no, yes):
    return users.assign(Converted=np.where(users["Converted"], yes, no))


def shapes(users, traffic):
    """By file name: its table, and its options."""
    per, days = {"per": traffic}, daily(users, traffic)
    return {
        "users.csv": (users, {}),
        "undated-users.csv": (users.drop(columns="Date"), {}),
        "true-false.csv": (in_words(users, "False", "True"), {}),
        "yes-no.csv": (in_words(users, "no", "yes"), {}),
        "amounts.csv": (
            users.assign(Revenue=users["Converted"] * 1.0).drop(columns="Converted"),
            {},
        ),
        "returning.csv": (returning(users), {}),
        "events.csv": (events(users), {}),
        "days.csv": (days, per),
        "no-year.csv": (days.assign(Date=days["Date"].dt.strftime("%a, %b %d")), per),
        "hidden.csv": (days.rename(columns={"Conversions": "Con\xadver\u200bsions"}), per),
        "running.csv": (running(users, traffic), per | {"rows": "running-totals"}),
        "totals.csv": (totals(users, traffic), {}),
        "percent.csv": (percentages(users, traffic, "%"), {}),
        "bare-percent.csv": (percentages(users, traffic, ""), {}),
        "sheets.xlsx": (days, per),
        "users.json": (users, {}),
        "days.json": (days, per),
        "events.jsonl": (events(users), {}),
    }


def save(frame, path):
    if path.suffix == ".csv":
        frame.to_csv(path, index=False)
    elif path.suffix == ".xlsx":
        with pd.ExcelWriter(path) as book:
            for name, rows in frame.groupby("Variant"):
                rows.drop(columns="Variant").to_excel(book, sheet_name=name, index=False)
    else:
        records = frame.astype({"Date": str}).to_dict("records")
        document = {"status": "ok", "data": records} if path.stem == "days" else records
        lines = records if path.suffix == ".jsonl" else [document]
        path.write_text("\n".join(map(json.dumps, lines)))


@settings(max_examples=12, phases=[Phase.generate])
@given(
    seed=st.integers(0, 2**32),
    num_ads=st.integers(2, 4),
    days=st.integers(4, 9),
    traffic=st.sampled_from(TRAFFIC),
    stray=st.sampled_from(STRAY_NAMES),
    is_row_number=st.booleans(),
)
def test_every_shape_gives_the_same_counts(
    tmp_path_factory, seed, num_ads, days, traffic, stray, is_row_number
):
    rng, folder = np.random.default_rng(seed), tmp_path_factory.mktemp("shapes")
    users = experiment(rng, num_ads, days)
    expected = {ad: (size, paid) for ad, size, paid in totals(users, traffic).to_numpy()}
    for name, (frame, options) in shapes(users, traffic).items():
        ids = 1 + np.arange(len(frame))
        if not is_row_number:
            ids = 7_000_000 + rng.choice(10**6, len(frame), replace=False)
        frame = frame.assign(**{stray: ids})
        save(frame[rng.permutation(frame.columns)], folder / name)
        table = read_payoffs(folder / name, **options).table
        found = zip(table.impressions.sum(axis=0), table.totals.round(3), strict=True)
        assert dict(zip(table.ads, found, strict=True)) == expected, name


@pytest.fixture
def documented(root):
    """The three lines of each kind of file in the manual."""
    text = (root / "docs" / "reference" / "files.md").read_text(encoding="utf-8")
    cells = re.findall(r"^\|[^|]+\| `(.+?<br>.+?)` \|", text, re.MULTILINE)
    return [cell.replace("`<br>`", "\n") + "\n" for cell in cells]


def test_the_manuals_examples_are_read_as_their_kinds(documented, read):
    header, *rows = documented[3].splitlines(keepends=True)
    documented[3] = "".join([header, *(f"{k}{row}" for k in range(1, 9) for row in rows)])
    documented[4] += documented[4].partition("\n")[2] * 8
    documented[6] += documented[6].partition("\n")[2].replace(",A,", ",B,")
    kinds = [read(text).sources[0].row_kind for text in documented if "Sat, Oct" not in text]
    assert kinds == [
        *("periods", "periods", "totals", "impressions", "impressions"),
        *("events", "running-totals", "totals"),
    ]
