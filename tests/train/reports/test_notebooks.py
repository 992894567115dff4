"""Results in a notebook."""

import nbformat
import numpy as np
import pytest
from nbclient import NotebookClient

from corads_agents import recommend
from corads_gym import InputError, PayoffTable
from corads_train import backtest, compare, sweep

NAME = "<b>$x_^$</b>"
TABLE = PayoffTable(np.random.default_rng(0).normal([9, 5], 1, (60, 2)), [NAME, "007"])
RESULTS = {
    "comparison": lambda: compare("pair", {NAME: "kg", "007": "random"}, episodes=20),
    "sweep": lambda: sweep(vary="horizon", values=[3, 9], agents={NAME: "kg", "007": "random"}),
    "backtest": lambda: backtest(TABLE, {NAME: "kg", "007": "random"}),
    "recommendation": lambda: recommend(TABLE),
}


@pytest.mark.parametrize("kind", RESULTS)
def test_names_stay_text_in_tables_frames_and_figures(kind):
    result = RESULTS[kind]()
    shown = result._repr_html_()
    assert "<table" in shown
    assert "&lt;b&gt;$x_^$" in shown
    assert NAME not in shown
    assert "mathjax_ignore" in shown
    assert {NAME, "007"} <= set(result.to_frame().iloc[:, 0])
    assert result.plot()._repr_png_().startswith(b"\x89PNG")


def test_a_frame_has_the_figures_and_a_plot_goes_by_name():
    result = RESULTS["comparison"]()
    row = result.to_frame().set_index("agent").loc["007"]
    assert row["regret_low"] < row["regret"] == result.outcomes["007"].regret.mean()
    assert result.plot("differences").axes[0].get_xlabel().endswith(", in regret")
    with pytest.raises(InputError, match="differences"):
        result.plot("nothing")


def test_the_example_runs_from_a_question_to_a_figure(root, tmp_path):
    notebook = nbformat.read(root / "examples" / "wrong-prior.ipynb", 4)
    NotebookClient(notebook, timeout=200, resources={"metadata": {"path": tmp_path}}).execute()
    shown = [each.get("data", {}) for cell in notebook.cells for each in cell.get("outputs", [])]
    assert any("Curious leads" in each.get("text/html", "") for each in shown)
    assert any("image/png" in each for each in shown)
