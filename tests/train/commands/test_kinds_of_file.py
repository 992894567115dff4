"""Made-up files of the kinds that analysts have, through the commands."""

import shlex
from pathlib import Path

import pytest


@pytest.fixture(autouse=True)
def among_the_faults(root, monkeypatch):
    monkeypatch.chdir(root / "tests" / "faults")


def counts(advice):
    return {
        ad: (round(figures["payoff"], 2), figures["impressions"])
        for ad, figures in advice["ads"].items()
    }


def sureness(advice):
    return advice["ads"][advice["ad"]]["chance_best"]


def offered(result):
    assert (result.code, result.out) == (2, "")
    return [shlex.split(line)[1:] for line in result.err.splitlines() if line[:9] == "  corads "]


@pytest.mark.parametrize(
    ("command", "best", "expected"),
    [
        ("user-true-false.csv --payoff-column came_back", "new_menu", [(40, 100), (20, 100)]),
        ("user-revenue.csv", "treatment", [(1613.75, 78), (3485.15, 322)]),
        ("event-log.csv", "green", [(48, 120), (20, 120)]),
        ("event-log-named.csv", "green", [(48, 120), (20, 120)]),
        ("arm-beside-channel.csv", "Letter B", [(68, 300), (32, 300)]),
        ("running-totals.csv --per impressions", "Amber", [(450, 14_000), (420, 14_000)]),
    ],
)
def test_each_ad_gets_its_payoffs_and_its_traffic(advise, command, best, expected):
    advice = advise(command)
    assert advice["ad"] == best
    assert counts(advice)[best] == expected[0]
    assert sorted(counts(advice).values()) == sorted(expected)


@pytest.mark.parametrize(
    ("command", "best"),
    [
        ("id-as-ad.csv", "55502"),
        ("publish-date-de.csv", "Film 0"),
        ("cost-per-result.csv --minimise", "Cheap"),
        ("bounces.csv --minimize", "A"),
        ("side-notes.xlsx", "Experiment"),
    ],
)
def test_the_best_ad_is_named(advise, command, best):
    assert advise(command)["ad"] == best


@pytest.mark.parametrize("spell", [str, str.upper, str.title])
def test_a_choice_of_payoffs_is_asked_with_commands_that_work(corads, tmp_path, spell):
    header, *rows = Path("user-true-false.csv").read_text().splitlines(keepends=True)
    path = tmp_path / "my test's users.csv"
    path.write_text("".join([spell(header), *rows]))
    commands = offered(corads("recommend", path, "--seed", 3))
    assert [command[-1] for command in commands] == [spell("minutes"), spell("came_back")]
    assert all("--seed" in command for command in commands)
    assert corads(*commands[0]).code == 0
    first, second = corads(*commands[1]).out.splitlines()[:2]
    assert first == "Comparing `{}` by `{}` per `{}`.".format(
        *map(spell, ["version", "came_back", "userid"])
    )
    assert second.startswith("Next split: all to new_menu.")


def test_a_visitor_who_comes_back_is_one_piece_of_evidence(advise):
    advice = advise("repeat-users.csv")
    assert sum(traffic for _, traffic in counts(advice).values()) == 60
    assert sureness(advice) < 0.95


def test_running_totals_give_the_answer_of_their_days(advise):
    running = advise("running-totals.csv --per impressions")
    days = advise("running-totals-as-days.csv --per impressions")
    assert running["ads"] == days["ads"]
    assert "running totals" in running["warnings"][0]
    assert days["warnings"] == []
    assert advise("running-totals.csv --per impressions --rows running-totals")["warnings"] == []


@pytest.mark.parametrize("name", ["cost-per-result.csv", "bounces.csv"])
def test_a_measure_of_which_less_is_better_is_not_maximised_unasked(corads, name):
    less, more = offered(corads("recommend", name))
    assert less == ["recommend", name, "--minimise"]
    assert corads(*less, "--json").json["ad"] != corads(*more, "--json").json["ad"]


def test_unequal_lists_get_a_warning_beside_the_answer(corads, advise):
    command = "mail-campaigns.csv --ad-column Subject --payoff-column 'Unique Opens'"
    (warning,) = advise(command)["warnings"]
    assert "--per 'Successful Deliveries'" in warning
    result = corads("recommend", *shlex.split(command))
    assert "\nWarning: One ad had" in result.out.split("\n\n")[0]
    assert "Notes:" in result.err
    assert "Notes:" not in result.out
    advice = advise(f"{command} --per 'Successful Deliveries'")
    paid, sent = counts(advice)["A gift for gardeners"]
    assert (advice["ad"], paid / sent) == ("A gift for gardeners", pytest.approx(0.55, abs=0.01))


def test_a_rate_in_percent_is_a_fraction(advise):
    advice = advise("ctr-percent-totals.csv --payoff-column 'Impressions click-through rate (%)'")
    assert advice["ad"] == "Clip A"
    assert advice["ads"]["Clip A"]["estimate"] == pytest.approx(0.164, abs=0.002)


def test_visitors_are_traffic(advise):
    advice = advise("visitors-totals.csv")
    assert (advice["ad"], counts(advice)["A"], advice["warnings"]) == ("C", (3, 12), [])
    assert sureness(advice) < 0.9


def test_a_measure_that_is_always_0_is_passed_over(advise):
    advice = advise("zero-conversions.csv")
    assert (advice["ad"], len(advice["ads"])) == ("Teapot", 3)
    assert "`Clicks`" in advice["answer"]
    assert "'Conversions'" in advice["warnings"][0]


def test_invisible_characters_hide_neither_a_column_nor_a_total(corads):
    read = corads("inspect", "soft-hyphens-de.csv", "--payoff-column", "Aufrufe", "--json").json
    assert (len(read["ads"]), read["total"]) == (4, 1512)


def test_each_sheet_is_a_variant(corads, advise):
    by_ad = corads("inspect", "sheet-per-variant.xlsx", "--json").json["by_ad"]
    assert {ad: each["total"] for ad, each in by_ad.items()} == {"Control": 255, "Experiment": 375}
    assert advise("sheet-per-variant.xlsx")["ad"] == "Experiment"


def test_records_under_a_key_are_read(advise):
    advice = advise("api-dump.json --per impressions")
    assert (advice["ad"], counts(advice)["Teapot"]) == ("Teapot", (48, 1200))


def test_a_report_opens_with_what_was_compared_and_the_warnings(corads, tmp_path):
    result = corads("recommend", "zero-conversions.csv", "--out", tmp_path / "out")
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    parts = ["<code>Clicks</code>", "<h1>Next split: ", "Warning:</strong> Passed", "<table"]
    places = [page.index(part) for part in parts]
    assert (result.code, places) == (0, sorted(places))
