import json

import pytest

from corads_gym.reading import ReadOptions


def report(path, days, ads=("a", "b")):
    rows = [
        f"2025-01-{day:02},{ad},{(rank + 1) * 10 + day % 3},{100 * (1 + 3 * rank)}\n"
        for day in days
        for rank, ad in enumerate(ads)
    ]
    path.write_text("Date,Ad,Revenue,Impressions\n" + "".join(rows))
    return path


@pytest.mark.parametrize("command", ["inspect", "backtest", "recommend", "fit"])
def test_every_option_of_the_reader_is_a_flag(corads, command):
    text = corads(command, "--help").out
    assert all(f"--{name.replace('_', '-')} " in text for name in ReadOptions.__annotations__)


def test_inspect_joins_files_only_when_asked(corads, tmp_path):
    files = report(tmp_path / "x.csv", [1, 2]), report(tmp_path / "y.csv", [3])
    assert "--join" in corads("inspect", *files).err
    found = corads("inspect", *files, "--join", "--json").json
    assert [found[key] for key in ("periods", "ads", "total", "first", "last")] == [
        3,
        ["a", "b"],
        96,
        "2025-01-01",
        "2025-01-03",
    ]


def test_many_files_are_described_once(corads, tmp_path):
    files = [report(tmp_path / f"{name}.csv", range(1, 13)) for name in "xyz"]
    result = corads("backtest", *files, "--agents", "random", "--json")
    assert list(result.json["datasets"]) == ["x", "y", "z"]
    assert result.err.count("'Revenue'") == 1


def test_recommend_obeys_the_flags(corads, tmp_path):
    file = report(tmp_path / "x.csv", range(1, 13))
    assert corads("recommend", file, "--json").json["ad"] == "b"
    assert corads("recommend", file, "--per", "Impressions", "--json").json["ad"] == "a"


@pytest.mark.parametrize("command", ["inspect", "recommend"])
def test_names_stay_plain_text(corads, command, tmp_path):
    result = corads(command, report(tmp_path / "x.csv", range(1, 13), ["a", "\x1b[2Jb"]))
    assert result.code == 0
    assert "\x1b" not in result.out + result.err


def test_fit_overwrites_only_when_asked(corads, tmp_path):
    command = ["fit", report(tmp_path / "x.csv", range(1, 13)), "--out", tmp_path / "m.toml"]
    command[-1].write_text("mine")
    assert "--overwrite" in corads(*command).err
    assert command[-1].read_text() == "mine"
    assert corads(*command, "--overwrite", "--json").json["scenario"]["ads"] == ["a", "b"]


@pytest.mark.parametrize("command", ["inspect", "recommend", "fit"])
def test_the_keys_of_format_1_remain(corads, command, formats, tmp_path):
    def keys(value):
        if isinstance(value, dict):
            return {(key, *rest) for key, each in value.items() for rest in {(), *keys(each)}}
        return set()

    extra = ["--out", tmp_path / "m.toml"] if command == "fit" else []
    found = corads(command, report(tmp_path / "x.csv", range(1, 13)), *extra, "--json").json
    assert keys(json.loads((formats / f"{command}-1.json").read_text())) <= keys(found)
