"""Made-up reports in which the ads' raw rates mislead, and what the command says of each."""

import csv
import json

import pytest

PER = "--per Impressions"


def warning(advice, *words):
    [found] = [each for each in advice["warnings"] if all(word in each for word in words)]
    return found


@pytest.mark.parametrize(
    ("command", "best", "least_chance"),
    [
        (f"weekends.csv {PER}", "B", 0.95),
        (f"ramp-up.csv {PER}", "New", 0.99),
        (f"weekend-launch.csv {PER}", "Old", 0.7),
        ("late-conversions.csv --per Clicks", "Running", 0.5),
        ("late-conversions.csv --per Clicks --lag 7", "Running", 0.7),
        (f"device-mix.csv {PER}", "B", 0.95),
    ],
)
def test_the_ad_that_won_on_equal_terms_leads(advise, command, best, least_chance):
    advice = advise(command)
    assert advice["ad"] == best
    assert advice["ads"][best]["chance_best"] > least_chance
    assert advice["warnings"] == []


def test_lag_keeps_incomplete_days_from_setting_the_level(advise):
    plain, lagged = (advise(f"late-conversions.csv --per Clicks --lag {n}") for n in (0, 7))
    assert plain["ads"]["Running"]["estimate"] < 0.02 < 0.025 < lagged["ads"]["Running"]["estimate"]
    assert any("--lag" in note for note in plain["notes"])
    assert warning(advise("late-conversions.csv --per Clicks --lag 28"), "no period is complete")


def test_one_swap_settles_nothing(advise):
    advice = advise(f"no-shared-day.csv {PER}")
    assert warning(advice, "never ran side by side", "'Old'", "'New'")
    assert max(ad["chance_best"] for ad in advice["ads"].values()) < 0.95
    assert advice["ads"]["Old"]["share"] > 0


def test_a_best_ad_that_differs_by_device_is_told_with_its_gain(advise):
    assert "or 16" in warning(advise(f"best-by-device.csv {PER}"), "differs by 'Device'", "--by")
    advice = advise(f"best-by-device.csv {PER} --by device --traffic 1000")
    segments = advice["segments"]
    assert {name: each["ad"] for name, each in segments.items()} == {"Mobile": "A", "Desktop": "B"}
    assert (advice["ads"]["A"]["traffic"], advice["ads"]["B"]["traffic"]) == (600, 400)
    assert advice["warnings"] == []


def test_campaigns_keep_their_own_traffic(advise):
    assert warning(advise(f"two-campaigns.csv {PER}"), "--by Campaign")
    advice = advise(f"two-campaigns.csv {PER} --by Campaign --traffic 90800 --floor 0.05")
    traffic = {name: ad["traffic"] for name, ad in advice["ads"].items()}
    assert traffic == {
        "Brand search": 800,
        "Social 1": 30_000,
        "Display 2": 57_000,
        "Display 1": 3000,
    }
    assert advice["segments"]["Display"]["ads"].keys() == {"Display 1", "Display 2"}


def test_money_is_pointed_out_and_spoken_of(advise, corads, root):
    assert warning(advise(f"spend.csv {PER}"), "'Banner' wins for the money", "2.5 times", "Spend")
    text = corads("recommend", root / "tests/faults/spend.csv", "--per", "Spend").out
    assert "all to Banner" in text
    assert "Conversions per 1,000 Spend" in " ".join(text.split())
    assert "mpression" not in text
    [row] = [line.split() for line in text.splitlines() if line.startswith("Banner")]
    assert row[3] == "0.476"


def test_losses_and_bare_totals_are_warned_of(advise):
    assert warning(advise(f"all-lose-money.csv {PER} --cost-column Cost"), "Every ad loses money")
    assert warning(advise("revenue-totals.csv --per Visitors"), "how much an order")


def test_the_ad_that_is_named_gets_most_traffic(advise):
    advice = advise("mail-test-sends.csv --payoff-column Opens --per Deliveries")
    assert advice["ads"][advice["ad"]]["share"] == max(ad["share"] for ad in advice["ads"].values())


def test_both_ads_of_a_close_race_keep_running(advise):
    assert min(ad["share"] for ad in advise(f"close-race.csv {PER}")["ads"].values()) > 0.2


def test_the_answer_leads_with_the_split_and_its_gain(advise):
    advice = advise(f"device-mix.csv {PER} --traffic 8000")
    a, b = advice["ads"]["A"], advice["ads"]["B"]
    assert advice["gain"] == pytest.approx((b["estimate"] - a["estimate"]) / 2, rel=0.05)
    assert a["gain_interval"][0] < a["gain"] < a["gain_interval"][1] < b["gain"] == 0
    assert "Next split: all to B." in advice["answer"]
    assert f"gain {8000 * advice['gain']:.0f} Clicks per 8,000 Impressions" in advice["answer"]


@pytest.mark.parametrize("flags", [[], ["--by", "Device"]])
def test_the_output_and_the_report_keep_to_the_files_words(corads, root, tmp_path, flags):
    path = root / "tests/faults/best-by-device.csv"
    done = corads("recommend", path, *PER.split(), *flags, "--out", tmp_path)
    figures = {path.stem: path.read_text() for path in (tmp_path / "figures").glob("*.svg")}
    assert figures.keys() == {"intervals", "level", "rates", "segments"}
    details = json.loads((tmp_path / "details.json").read_text())
    for text in (done.out, done.err, *figures.values(), str(details)):
        assert "payoff" not in text.lower()
    with (tmp_path / "table.csv").open(encoding="utf-8-sig") as table:
        assert len(list(csv.DictReader(table))) == (4 if flags else 2)
    assert corads("report", tmp_path).code == 0


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (f"{PER} --by Devise", "Did you mean 'Device'"),
        ("--by Device", "--per"),
        (f"{PER} --by Impressions", "both name"),
        ("--lag 2", "--per"),
        (f"{PER} --lag -1", "lag"),
        (f"{PER} --test one", "--test-column"),
    ],
)
def test_a_wrong_flag_is_explained(corads, root, flags, message):
    done = corads("recommend", root / "tests/faults/device-mix.csv", *flags.split())
    assert done.code == 2
    assert message in done.err
