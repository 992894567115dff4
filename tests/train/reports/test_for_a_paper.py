"""The LaTeX table, the PDF files, and figures with few lines that bear their names."""

import itertools
import re
import shutil

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.text import Text

from corads_train import backtest, compare, report, sweep
from corads_train.reports.latex import PaperTable, tabular
from corads_train.reports.lines import spread_out
from corads_train.reports.selection import MOST_LINES, agents_that_matter

MANY = ["planner", "gittins", "kg", "vi-cor", "thompson", "ucb1", "myopic", "ucb1-normal-cor"]


def cells(folder):
    lines = (folder / "table.tex").read_text().splitlines()
    return [line.removesuffix(r" \\").split(" & ") for line in lines if " & " in line]


def bold(row):
    return [place for place, cell in enumerate(row) if cell.startswith(r"\textbf")]


@pytest.fixture(scope="module")
def comparison(tmp_path_factory):
    folder = tmp_path_factory.mktemp("comparison")
    return folder, compare("people", MANY, episodes=200, out=folder)


def test_the_table_has_rules_and_no_timings_and_those_who_tie_for_best_in_bold(comparison):
    folder, result = comparison
    rules = re.findall(r"\\(\w+rule|hline)", (folder / "table.tex").read_text())
    assert rules == ["toprule", "midrule", "bottomrule"]
    headers, *rows = cells(folder)
    assert headers == ["agent", "regret", "payoff", r"\% of golden", "behind best", "p"]
    figures = result.to_dict()["agents"]
    tied = [name for name in result.ranking[1:] if figures[name]["p_value"] >= 0.05]
    assert 0 < len(tied) < len(MANY) - 1
    names = [rf"\textbf{{{name}}}" for name in (result.ranking[0], *tied)]
    assert [row[0] for row in rows if bold(row) == [0, 1]] == names


def test_a_backtest_has_a_row_for_each_data_set_as_in_the_paper(tmp_path):
    noise = np.random.default_rng(0).gamma(2, size=(3, 40, 3))
    tables = {f"set {n}": each * [1, 2, 9] for n, each in enumerate(noise)}
    backtest(tables, ["ucb1-normal-cor", "random", "myopic"], out=tmp_path)
    headers, *rows = cells(tmp_path)
    assert headers[:4] == ["Data set", "myopic", "random", r"\shortstack[r]{ucb1-\\normal-\\cor}"]
    assert [row[0] for row in rows] == [*tables, "Mean"]
    assert [bold(row) for row in rows] == [[1]] * 4
    assert ["{*}" in row[1] for row in rows] == [True] * 4


def test_few_data_sets_get_a_note_and_no_star_on_the_mean(tmp_path):
    tables = dict(zip("ab", np.random.default_rng(0).gamma(2, size=(2, 40, 3)), strict=True))
    result = backtest(tables, ["random", "myopic", "ucb1"], out=tmp_path)
    assert "2 datasets are too few to test 3 agents" in str(result)
    mean = cells(tmp_path)[-1]
    assert (len(bold(mean)), "*" in "".join(mean)) == (1, False)


def test_a_sweep_of_the_problem_has_a_winner_in_each_row(tmp_path):
    sweep(vary="horizon", values=[20, 30], agents=["random", "kg"], episodes=100, out=tmp_path)
    assert [bold(row) for row in cells(tmp_path)[1:]] == [[2], [2]]


def test_a_minus_sign_is_set_as_one_and_a_hyphen_is_not():
    table = PaperTable(["ad", "gain"], [["(ad-1)", "-4% (-42% to +5%)"]])
    assert r"{}(ad-1) & $-$4\% ($-$42\% to +5\%) \\" in tabular(table)


def test_a_pdf_embeds_no_type_3_font_and_is_the_same_each_time(formats, tmp_path):
    folder = shutil.copytree(formats / "sweep-1", tmp_path / "sweep")
    drawn = [(report(folder).parent / "figures/sweep.pdf").read_bytes() for _ in range(2)]
    assert drawn[0] == drawn[1]
    assert b"/FontFile2" in drawn[0]
    assert b"/Type3" not in drawn[0]


@pytest.mark.parametrize("name", ["regret", "payoff"])
def test_few_lines_are_drawn_and_their_names_neither_overlap_nor_leave_the_page(comparison, name):
    _, result = comparison
    figure = result.plot(name)
    labels = {text.get_text(): Text.get_window_extent(text) for text in figure.axes[0].texts}
    assert not figure.legends
    assert len({line.get_color() for line in figure.axes[0].lines}) == len(labels)
    assert len(labels) == len(figure.axes[0].lines) == MOST_LINES + (name == "payoff")
    assert {result.ranking[0], "vi-cor", "ucb1-normal-cor"} <= set(labels)
    assert not any(a.overlaps(b) for a, b in itertools.combinations(labels.values(), 2))
    assert all(figure.bbox.contains(*corner) for box in labels.values() for corner in box.corners())


def test_a_users_own_agent_is_drawn_however_far_behind_it_is():
    drawn = agents_that_matter([*MANY, "random", "mine:Agent"])
    assert drawn == ["planner", "vi-cor", "thompson", "ucb1", "ucb1-normal-cor", "mine:Agent"]


@given(st.lists(st.floats(0, 1), min_size=1, max_size=8), st.floats(0.01, 0.12))
def test_labels_keep_their_order_and_their_distance(heights, gap):
    heights = np.sort(heights)
    spread = spread_out(heights, gap)
    assert (np.diff(spread) > gap - 1e-9).all()
    assert -1e-9 <= spread[0] <= spread[-1] <= 1 + 1e-9
    if (np.diff(heights) >= gap).all():
        assert spread == pytest.approx(heights)
