"""Narrow terminals, plain encodings, full disks and too little memory."""

import io
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from wcwidth import wcswidth

from corads_train.cli import main
from corads_train.results import terminal
from corads_train.studies.comparison import run

NAMES = ["Spring sale, " * 9 + "A", "Spring sale, " * 9 + "B", "春のセール" * 9, "夏のセール" * 9]


@pytest.fixture
def report(tmp_path):
    payoffs = np.random.default_rng(0).gamma(9, 1000, (20, 4))
    path = tmp_path / "report.csv"
    pd.DataFrame(payoffs, pd.date_range("2025-01-01", periods=20), NAMES).to_csv(path)
    return path


@pytest.mark.parametrize(
    "command",
    [
        "list",
        "compare --scenario=pair --horizon=4 --episodes=9",
        "inspect {}",
        "recommend {}",
        "backtest {}",
    ],
)
def test_output_fits_80_columns(corads, report, monkeypatch, command):
    monkeypatch.setenv("COLUMNS", "80")
    lines = corads(*command.format(report).split()).out.splitlines()
    assert max(wcswidth(line) for line in lines if str(report) not in line) <= 80


@given(
    st.lists(st.text("ab 春-", min_size=1, max_size=120), min_size=1, max_size=3),
    st.integers(1, 20),
)
def test_a_table_loses_no_character_to_fit(names, columns):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("COLUMNS", "80")
        text = terminal.table(
            ["X", *["Y Z"] * columns], [[name, *["12.5 ± 3"] * columns] for name in names]
        )
    assert max(map(wcswidth, text.splitlines())) <= 80
    assert text.count("12.5 ± 3") == columns * len(names)
    assert text.count("春") == text.count("X") * "".join(names).count("春")


def test_plain_signs_and_distinct_names_where_there_is_no_unicode(report, monkeypatch):
    monkeypatch.setattr(sys, "stdout", out := io.TextIOWrapper(io.BytesIO(), "ascii"))
    assert main(["backtest", str(report), "--agents=ucb1"]) == main(["inspect", str(report)]) == 0
    text = out.buffer.getvalue().decode()
    assert "?" not in text
    assert all(part in text for part in ("+/-", "\\u6625", "\\u590f"))


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a full device")
def test_a_full_disk_is_one_line(capsys, monkeypatch):
    with Path("/dev/full").open("w") as full:
        monkeypatch.setattr(sys, "stdout", full)
        assert main(["solve"]) == 1
    [line] = capsys.readouterr().err.splitlines()
    assert "disk is full. Free some space" in line


def test_too_little_memory_is_one_line(corads, monkeypatch):
    monkeypatch.setattr(run, "joined", lambda _: np.empty(2**60, np.int8))
    result = corads("compare", "--scenario=toy", "--agents=kg")
    [line] = result.err.splitlines()
    assert (result.code, "Out of memory. Use fewer" in line) == (1, True)
