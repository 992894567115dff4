"""The study in docs/architecture.md gets from `Runner` and `Ranking` all that the page promises."""

import json
import re
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from corads_gym import InputError
from corads_train import report
from corads_train.results.folder import Plan
from corads_train.results.records import records
from corads_train.results.summary import Table
from corads_train.studies import registry
from corads_train.studies.ranking import Measure
from corads_train.studies.result import Result


@pytest.fixture(scope="module")
def study(root):
    [code] = re.findall(r"```python\n(.*?)```", (root / "docs/architecture.md").read_text(), re.S)
    exec(code, names := {})
    return SimpleNamespace(**names)


def test_it_prints_saves_and_is_redrawn(study, tmp_path, monkeypatch):
    result = study.identify("trio", ["myopic", "thompson"], seed=3, out=tmp_path)
    assert "thompson has the best score" in str(result)
    assert list(result.to_frame()["agent"]) == ["thompson", "myopic"]
    assert result.plot().axes
    stored = json.loads((tmp_path / "results.json").read_text())
    assert (stored["kind"], stored["seed"], stored["best"]) == ("identification", 3, "thompson")

    page = (tmp_path / "report.html").read_text()
    (tmp_path / "report.html").unlink()
    monkeypatch.setattr(registry, "RESULTS", [study.Identification])
    assert report(tmp_path).read_text() == page
    with pytest.raises(InputError, match="differ in: seed"):
        study.identify("trio", ["myopic", "thompson"], out=tmp_path)


def test_it_runs_on_workers_and_outlives_a_failed_agent(study):
    result = study.identify("trio", {"kg": "kg", "broken": lambda problem: 1 / 0}, jobs=2)
    assert result.failures["broken"].startswith("ZeroDivisionError")
    assert result.to_dict()["agents"] == study.identify("trio", "kg").to_dict()["agents"]


def test_a_misspelt_agent_is_refused_before_the_folder_is_claimed(study, tmp_path):
    with pytest.raises(InputError, match="Did you mean 'myopic'"):
        study.identify("trio", ["myopc", "kg"], out=tmp_path)
    assert not any(tmp_path.iterdir())


def test_a_result_about_neither_agents_nor_ads_is_saved(tmp_path):
    class Days(Result):
        _kind, _plan, failures, left_out = "days", Plan({}, {}), {}, {}

        def _document(self):
            return {"days": {"Monday": {"level": 2.0, "interval": [1.0, 3.0]}}}

        def _heading(self):
            return "One day"

        def _answer(self):
            return "Monday is busy."

        def _tables(self):
            return [Table(["day", "level"], [["Monday", "2"]], "")]

        @staticmethod
        def _records(results):
            return records(results["days"], "day")

        @staticmethod
        def _charts(results, details):
            return iter(())

    page = Days().save(tmp_path).read_text()
    assert "Monday is busy." in page
    assert "oracle" not in page
    table = (tmp_path / "table.csv").read_text().splitlines()
    assert table == ["day,level,low,high", "Monday,2.0,1.0,3.0"]
    assert Days().to_frame().to_csv(index=False).splitlines() == table


@settings(max_examples=40)
@given(st.lists(st.lists(st.integers(-3, 3), min_size=4, max_size=4), max_size=4), st.booleans())
def test_any_scores_are_ranked_in_their_direction_with_the_oracle_apart(study, rows, higher):
    scores = {f"{{agent {n}}}": np.array(row, float) for n, row in enumerate(rows)}

    class Scored(study.Identification):
        _measure = Measure("score", "score", higher)
        _scores = scores | {"golden": np.zeros(4)}

    result = Scored({}, {}, Plan({"seed": 0}, {}))
    figures = result.to_dict()["agents"]
    assert list(figures) == [*result.ranking, "golden"]
    means = [scores[name].mean() for name in result.ranking]
    assert means == sorted((each.mean() for each in scores.values()), reverse=higher)
    gaps = [abs(mean - means[0]) for mean in means[1:]]
    assert [figures[name]["behind_best"] for name in result.ranking[1:]] == gaps
    assert (result.ranking[0] if rows else "No agent") in result._answer()
