import shlex
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from corads_train import fetch
from corads_train.public_data import headlines, keywords

COLUMNS = [
    "clickability_test_id",
    "headline",
    "eyecatcher_id",
    "test_week",
    "impressions",
    "clicks",
]


def archive(*rows):
    return pd.DataFrame(rows, columns=COLUMNS)


def keyword_download(market, **costs):
    above = ["Geo Targeting\tKeyword\tCost\tClicks", "\t\t999.00\t5", f"{market}\t\t\t"]
    lines = [*above, *(f"\t{keyword}\t{cost}\t1" for keyword, cost in costs.items())]
    return "\n".join(lines).encode("utf-16")


@pytest.fixture
def sources(mirror, monkeypatch):
    tests = archive(
        ("late", "Cats ", "x", 201447, 3000, 30),
        ("late", "Dogs", None, 201446, 2000, 10),
        ("early", "Owls", "y", 201324, 1000, 7),
        ("early", "Bats", "y", 201325, 1500, 8),
        ("faulty", "Eels", "z", 201325, 5000, 1),
        ("also faulty", "Ants", "z", 201402, 5000, 1),
        ("small", "Rats", "z", 201410, 999, 1),
        ("small", "Mice", "z", 201410, 5000, 1),
    )
    downloads = {
        "traffic_estimates_20120525_1.csv": keyword_download("United States", tea=1, null=4, x=9),
        "traffic_estimates_20120525_2.csv": keyword_download("United States", tea=1.333, null=5),
        "traffic_estimates_20120524_1.csv": keyword_download("United States", tea=0, null=2),
        "traffic_estimates_20120526_1.csv": keyword_download("United States", tea="", null=""),
        "traffic_estimates_20120524_2.csv": keyword_download("United Kingdom", tea=7, null=8),
    }
    monkeypatch.setattr(headlines, "SOURCE", mirror.publish({"tests": tests.to_parquet()}))
    monkeypatch.setattr(keywords, "SOURCE", mirror.publish(downloads))
    monkeypatch.setattr(keywords, "PANELS", {"uk-01": ["tea"], "us-01": ["null", "tea"]})
    return mirror


@pytest.mark.usefixtures("sources")
def test_a_panels_cell_is_the_mean_cost_of_its_keyword_market_and_date(corads):
    result = corads("fetch", "keywords", "--json")
    assert [Path(file).read_text() for file in result.json["files"]] == [
        "date,tea\n2012-05-24,7.0\n",
        "date,null,tea\n2012-05-24,2.0,0.0\n2012-05-25,4.5,1.17\n",
    ]
    assert result.json["files"][0] == str(Path("keywords", "uk-01.csv"))
    assert "state no licence" in result.err


@pytest.mark.usefixtures("sources")
def test_the_headlines_are_the_sound_tests_dated_by_their_first_monday(corads):
    printed = corads("fetch", "headlines").out
    assert "Matias" in printed
    assert "CC BY 4.0" in printed
    ads = pd.read_csv("headlines.csv")
    assert ads["ad"].tolist() == ["t0001-1", "t0001-2", "t0002-1", "t0002-2"]
    assert sorted(ads.drop(columns="ad").fillna("").to_numpy().tolist()) == [
        ["2013-06-17", "t0001", "Bats", "i1", 1500, 8],
        ["2013-06-17", "t0001", "Owls", "i1", 1000, 7],
        ["2014-11-17", "t0002", "Cats", "i2", 3000, 30],
        ["2014-11-17", "t0002", "Dogs", "", 2000, 10],
    ]


@settings(max_examples=10)
@given(st.text(max_size=8), st.integers(2, 5))
def test_neither_order_nor_labels_give_away_a_tests_winner(prefix, ads):
    rows = [
        (f"{prefix}{test}", "A headline", f"{test} {ad}", 201420, 2000, 50 if ad == 0 else 10)
        for test in range(400)
        for ad in range(ads)
    ]
    tests = headlines.tidy(archive(*rows))
    winners = tests[tests["clicks"] == 50]
    assert winners["ad"].str.endswith("-1").mean() == pytest.approx(1 / ads, abs=0.1)
    assert tests["image"].tolist() == [f"i{n + 1}" for n in range(len(rows))]


@pytest.mark.parametrize("fault", ["Cannot reach 127.0.0.1", "expected SHA-256 checksum"])
def test_a_failed_download_gives_one_line_and_writes_nothing(corads, sources, fault):
    sources.files["tests"] += b"!"
    if "reach" in fault:
        sources.stop()
    result = corads("fetch", "headlines", "--out", "data")
    [line] = result.err.splitlines()
    assert (result.code, result.out) == (1, "")
    assert fault in line
    assert sources.cached() == []
    assert not Path("data").exists()


def test_the_examples_need_no_network_and_suit_the_command_that_is_printed(corads, mirror, root):
    mirror.stop()
    printed = corads("fetch", "example", "--out", "my files").out
    assert corads(*shlex.split(printed.splitlines()[-1])[1:]).code == 0
    written = {path.name: path.read_text() for path in fetch("example").files}
    assert written == {path.name: path.read_text() for path in (root / "examples").glob("*.csv")}


def test_the_wheel_is_told_to_hold_every_example(root):
    listed = (root / "pyproject.toml").read_text()
    assert all(f'"examples/{path.name}"' in listed for path in (root / "examples").glob("*.csv"))


@pytest.mark.usefixtures("mirror")
def test_a_file_that_differs_is_replaced_only_on_request(corads):
    first, *_, last = fetch("example").files
    assert corads("fetch", "example").code == 0
    first.unlink()
    last.write_text("mine")
    refused = corads("fetch", "example")
    assert (refused.code, last.read_text(), first.exists()) == (2, "mine", False)
    assert "--overwrite" in refused.err
    assert corads("fetch", "example", "--overwrite").code == 0
    assert last.read_text() != "mine"


def test_an_unknown_name_gets_the_nearest(corads):
    assert "Did you mean 'keywords'?" in corads("fetch", "keyword").err


@pytest.mark.usefixtures("mirror")
def test_a_files_name_is_not_made_a_folder(corads):
    assert "--out takes a folder" in corads("fetch", "example", "--out", "mine.csv").err
    assert not Path("mine.csv").exists()
