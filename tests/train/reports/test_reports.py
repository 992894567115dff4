import csv
import html
import json
import os
import shutil
import xml.etree.ElementTree as ElementTree

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import Error, sync_playwright

from corads_agents import recommend
from corads_gym import InputError, PayoffTable
from corads_gym.scenarios.loading import scenario_from_settings
from corads_train import backtest, compare, evaluate, report, save_recommendation
from corads_train.studies.comparison import figures as comparison_figures

NAMES = ["<script>alert(1)</script>", "$x_1$", "[red]", "=1+1"]
SVG_TEXT = "{http://www.w3.org/2000/svg}text"


def texts(svg):
    return {each.text for each in ElementTree.parse(svg).iter(SVG_TEXT)}


def rows(path):
    return list(csv.DictReader(path.read_text().splitlines()))


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    """A comparison whose ads and agents have names that mean something to some program."""
    folder = tmp_path_factory.mktemp("awkward")
    settings = {"covariance": (0.5 + np.eye(4)).tolist(), "ads": NAMES, "horizon": 30}
    agents = dict(zip(NAMES, ["kg", "myopic", "ucb1", "random"], strict=True))
    result = compare(scenario_from_settings(settings, "<b>"), agents, episodes=2000, out=folder)
    return folder, result


def test_opens_with_the_winner_its_lead_and_whether_that_is_significant(awkward):
    folder, result = awkward
    heading = (folder / "report.html").read_text().partition("<h1>")[2].partition("</h1>")[0]
    lead = result.to_dict()["agents"][result.ranking[1]]["behind_best"]
    assert heading.startswith("&lt;script&gt;alert(1)&lt;/script&gt; has the least regret")
    assert f"{lead:.2f} ±" in heading
    assert heading.endswith("that is significant.")


def test_writes_each_figure_in_three_formats_and_what_the_results_rest_on(awkward):
    folder, _ = awkward
    figures = ["regret", "payoff", "differences", "spread", "correlation", "episode"]
    expected = {f"{name}.{kind}" for name in figures for kind in ("svg", "png", "pdf")}
    assert {path.name for path in (folder / "figures").iterdir()} == expected
    stored = json.loads((folder / "results.json").read_text())
    assert (stored["seed"], stored["scenario"]["ads"]) == (0, NAMES)
    assert {"corads-gym", "numpy", "gymnasium"} <= set(stored["versions"])


def test_names_stay_text(awkward):
    folder, result = awkward
    assert "<script" not in (folder / "report.html").read_text()
    assert all(name in str(result) for name in NAMES)
    for figure in ("regret", "episode"):
        assert set(NAMES) <= texts(folder / "figures" / f"{figure}.svg")
    latex = (folder / "table.tex").read_text()
    assert all(each in latex for each in (r"\textless{}script", r"\$x\_1\$", "{[}red{]}"))
    markdown = (folder / "table.md").read_text()
    assert all(each in markdown for each in ("&lt;script", r"\$x\_1\$", r"\[red\]"))
    for table in ("table.csv", "episodes.csv"):
        assert {row["agent"] for row in rows(folder / table)} == {*NAMES[:3], "'=1+1", "golden"}


def test_an_agent_keeps_its_colour(awkward):
    folder, _ = awkward
    documents = [json.loads((folder / f"{n}.json").read_text()) for n in ("results", "details")]
    charts = {chart.name: chart.figure for chart in comparison_figures.figures(*documents)}
    regret, payoff, spread, differences = (
        [line.get_color() for line in charts[name].axes[0].lines]
        for name in ("regret", "payoff", "spread", "differences")
    )
    assert len(set(regret)) == 4
    assert regret == payoff[:4] == spread[::4]
    assert regret[1:] == differences[:-1:2]


@pytest.fixture(scope="module")
def advice(tmp_path_factory):
    shown = np.full((9, 4), 5000)
    rates = np.random.default_rng(0).binomial(shown, [0.04, 0.03, 0.02, 0.01]) / shown
    table = PayoffTable(rates, NAMES, impressions=shown, attributes={"<b>": list("xxyy")})
    return [save_recommendation(recommend(table), tmp_path_factory.mktemp("advice")).parent]


def test_a_recommendations_folder_has_the_full_table_and_spares_other_results(advice, awkward):
    [folder] = advice
    assert [row["impressions"] for row in rows(folder / "table.csv")] == ["45000.0"] * 4
    assert set(NAMES) <= texts(folder / "figures/rates.svg")
    assert report(folder) == folder / "report.html"
    with pytest.raises(InputError, match="another configuration"):
        save_recommendation(recommend([[1, 2]]), awkward[0])


@pytest.fixture(scope="module")
def evaluation(tmp_path_factory):
    rng, folder = np.random.default_rng(0), tmp_path_factory.mktemp("evaluation")
    log = pd.DataFrame({"ad": rng.choice(NAMES, 200), "<i>": rng.choice(NAMES, 200)})
    log = log.assign(payoff=rng.random(200), age=rng.random(200))
    evaluate(log, randomised=True, context="age", policy_column="<i>", out=folder)
    assert {"<script>ale…(1)</script>", *NAMES[1:]} <= texts(folder / "figures/ads.svg")
    return [folder]


@pytest.mark.parametrize(
    ("kind", "figures", "first_row"),
    [("awkward", 6, NAMES[0]), ("advice", 4, NAMES[0]), ("evaluation", 2, "logged")],
)
def test_a_browser_shows_it_with_no_error_and_no_request(request, kind, figures, first_row):
    address = (request.getfixturevalue(kind)[0] / "report.html").as_uri()
    installed = map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))
    with sync_playwright() as playwright:
        try:
            browser = playwright.chromium.launch(
                executable_path=next(filter(None, installed), None)
            )
        except Error:
            if os.environ.get("CI"):
                raise
            pytest.skip("Chromium is not installed")
        for width in (1280, 390):
            page, trouble, requests = (
                browser.new_page(viewport={"width": width, "height": 800}),
                [],
                [],
            )
            for event in ("console", "pageerror", "dialog"):
                page.on(event, lambda each, trouble=trouble: trouble.append(each))
            page.on("request", lambda each, requests=requests: requests.append(each.url))
            page.goto(address)
            assert not trouble
            assert [url for url in requests if not url.startswith("data:")] == [address]
            assert (
                page.evaluate("[...document.images].filter(i => i.naturalWidth).length") == figures
            )
            assert page.evaluate("document.documentElement.scrollWidth") <= width
            assert page.locator("tbody th").first.inner_text() == first_row
        browser.close()


def test_a_backtest_says_what_it_measured(corads, root, tmp_path):
    file = root / "examples/simulated-export.csv"
    corads("backtest", file, "--per", "impressions", "--agents", "ucb1", "--out", tmp_path)
    assert "(USD)' per 'Impressions'" in html.unescape((tmp_path / "report.html").read_text())


def test_a_backtest_draws_the_payoffs_and_what_correlation_adds(tmp_path):
    payoffs = pd.DataFrame(np.random.default_rng(0).gamma(2, size=(30, 4)), columns=NAMES)
    backtest({"$a$": payoffs}, ["kg", "kg,correlation=false"], out=tmp_path)
    assert set(NAMES) <= texts(tmp_path / "figures/payoffs-1.svg")
    assert "kg" in texts(tmp_path / "figures/correlation.svg")
    assert len(rows(tmp_path / "chunks.csv")) == 8 * 4


@pytest.mark.parametrize("kind", ["comparison", "backtest", "sweep"])
def test_stored_results_of_format_1_are_redrawn(corads, formats, tmp_path, kind):
    folder = shutil.copytree(formats / f"{kind}-1", tmp_path / kind)
    assert corads("report", folder).code == 0
    stored = json.loads((folder / "results.json").read_text())
    measure = "percent_of_golden" if kind == "backtest" else "regret"
    found = {row["agent"]: float(row[measure]) for row in rows(folder / "table.csv")}
    assert found == {name: figures[measure] for name, figures in stored["agents"].items()}
    assert f"<h1>{stored['best']} " in (folder / "report.html").read_text()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (None, "Run its command again to finish it"),
        ('{"format": 2}', "Upgrade corads-gym"),
        ('{"kind": "comparison"}', "are damaged"),
        ("{", "not valid JSON"),
    ],
)
def test_damaged_results_are_refused(formats, tmp_path, text, message):
    path = shutil.copytree(formats / "comparison-1", tmp_path / "results") / "results.json"
    path.unlink() if text is None else path.write_text(text)
    with pytest.raises(InputError, match=message):
        report(path.parent)
