import json
import shutil
from functools import partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import corads_train
from corads_gym import InputError
from corads_gym.reading.logs import read_log
from corads_train.studies.off_policy import cross_fitting

evaluate = partial(corads_train.evaluate, propensity_column="chance")
TRUTH = {"even": 2.3 / 3, "best-ad": 1.0, "personalised": 1.9, "mine": 1.25}


def holds(interval, truth):
    return interval[0] <= truth <= interval[1]


@pytest.fixture(scope="module")
def result(shop_log):
    return evaluate(shop_log(6000), context=["device", "age"], policy_column="mine")


def test_it_finds_what_each_policy_would_have_earned(result):
    found = result.to_dict()
    assert list(found["policies"]) == ["logged", "even", "best-ad", "personalised", "mine"]
    for name, truth in TRUTH.items():
        figures = found["policies"][name]
        assert figures["value"] == pytest.approx(truth, abs=0.12), name
        assert figures["gain"] == pytest.approx(truth - 1, abs=0.15), name
        assert np.ptp(figures["interval"]) < 0.3
    assert (result.best_ad, result.warnings) == ("b", ())
    assert found["ads"]["b"]["personalised_share"] == pytest.approx(0.5, abs=0.03)
    assert set(result.personalised_ads) == {"b", "c"}
    assert str(result).startswith("Personalising would pay: 'payoff' would be 1.")


def test_the_plain_and_self_normalised_estimates_follow_their_formulas(result, shop_log):
    log, figures = shop_log(6000), result.to_dict()["policies"]
    for name, chances in {"even": 1 / 3, "mine": log["ad"] == log["mine"]}.items():
        weights = chances / log["chance"]
        paid = (weights * log["payoff"]).sum()
        assert figures[name]["plain"] == pytest.approx(paid / len(log))
        assert figures[name]["self_normalised"] == pytest.approx(paid / weights.sum())
        effective = weights.sum() ** 2 / (weights**2).sum()
        assert figures[name]["effective_rows"] == pytest.approx(effective)
    assert figures["logged"]["value"] == pytest.approx(log["payoff"].mean())


def test_the_model_narrows_the_interval(shop_log):
    log = shop_log(effect=4)
    blind, seeing = (evaluate(log, context=c).to_dict()["policies"]["even"] for c in ((), "device"))
    assert np.ptp(seeing["interval"]) < np.ptp(blind["interval"]) / 2


def test_the_weights_put_right_a_model_that_lacks_what_the_logger_used(shop_log):
    log = shop_log(6000)
    assert log.groupby("ad")["payoff"].mean().idxmax() == "c"
    found = evaluate(log)
    assert found.answer.startswith("The best single ad is 'b'")
    assert found.to_dict()["policies"]["best-ad"]["value"] == pytest.approx(1, abs=0.1)


def test_wrong_propensities_do_no_harm_where_the_model_is_right(shop_log):
    found = evaluate(shop_log(6000).assign(chance=1 / 3), context="device")
    assert found.to_dict()["policies"]["even"]["value"] == pytest.approx(TRUTH["even"], abs=0.06)
    assert "more often than the propensities allow" in found.warnings[0]
    assert "Do not trust this" in found.answer


def clicks(rng):
    shown = rng.choice(3, 3000, p=[0.05, 0.25, 0.7])
    chances = np.array([0.05, 0.25, 0.7])[shown]
    return {"ad": shown, "click": rng.random(3000) < 0.01, "chance": chances}, 0.01


def returning_visitors(rng):
    users = np.arange(80).repeat(rng.geometric(1 / 9, 80))
    clicked = rng.random(len(users)) < rng.beta(0.6, 1.4, 80)[users]
    variants = rng.choice(["A", "B"], 80)[users]
    return {"user_id": users + 1000, "variant": variants, "clicked": clicked, "chance": 0.5}, 0.3


def learning_logger(rng):
    """Every 50 rows, nearly all the chance goes to the ad that leads so far."""
    shown, paid, chances, sums = [], [], [], np.zeros(3)
    for _ in range(16):
        shares = 0.03 + 0.91 * (np.arange(3) == sums.argmax())
        ads = rng.choice(3, 50, p=shares)
        payoffs = rng.normal(np.array([0, 0.1, 0.5])[ads])
        sums += np.bincount(ads, payoffs / shares[ads], 3)
        shown, paid, chances = [*shown, *ads], [*paid, *payoffs], [*chances, *shares[ads]]
    return {"ad": shown, "payoff": paid, "chance": chances}, 0.2


@pytest.mark.parametrize("draw", [clicks, returning_visitors, learning_logger])
def test_the_intervals_hold_about_95_times_in_100(draw):
    held = 0
    for seed in range(200):
        log, truth = draw(np.random.default_rng(seed))
        held += holds(evaluate(pd.DataFrame(log)).to_dict()["policies"]["even"]["interval"], truth)
    assert 182 <= held <= 198


def test_features_that_are_noise_seldom_show_a_gain(shop_log):
    answers = [evaluate(shop_log(150, seed, effect=0), context="age").answer for seed in range(30)]
    assert sum(not each.startswith("There is no gain to be seen") for each in answers) <= 1


def test_no_row_teaches_the_model_that_scores_it_or_its_visitor(shop_log):
    frame = shop_log(300).assign(user_id=np.arange(300) // 3)
    changed = frame.assign(payoff=frame["payoff"].mask(frame.index == 0, 1000))
    first, second = (
        cross_fitting.cross_fit(read_log(each, "chance", context=["device", "age"]).log, 0)
        for each in (frame, changed)
    )
    unmoved = (first.predictions == second.predictions).all(axis=1)
    assert unmoved[:3].all()
    assert unmoved.sum() == 60
    assert (first.personalised.ads == second.personalised.ads)[unmoved].all()


def test_copies_of_a_row_share_a_fold(shop_log):
    frame = shop_log(400)
    log = read_log(pd.concat([frame, frame[:100]]), "chance", context="age").log
    folds = cross_fitting.assign_folds(log, 5, np.random.default_rng(0))
    assert (folds[400:] == folds[:100]).all()


def test_a_visitors_repeated_rows_count_once(shop_log):
    frame = shop_log(400).assign(user_id=np.arange(400) + 1000)
    once, often = (evaluate(each).to_dict() for each in (frame, pd.concat([frame] * 9)))
    assert often["visitors"] == 400
    widths = [np.ptp(each["policies"]["even"]["interval"]) for each in (once, often)]
    assert widths[1] == pytest.approx(widths[0], rel=0.1)


@settings(max_examples=15)
@given(st.integers(0, 99), st.sampled_from([1e-6, 3.0, 1e9]), st.floats(-50, 50))
def test_a_change_of_unit_or_of_goal_changes_the_figures_alike(shop_log, seed, unit, shift):
    log = shop_log(200, seed)
    costs = log.assign(payoff=-unit * (log["payoff"] + shift))
    own = evaluate(log, policy_column="mine").to_dict()
    other = evaluate(costs, policy_column="mine", minimise=True).to_dict()
    assert other["best_ad"] == own["best_ad"]
    for name, figures in own["policies"].items():
        theirs = other["policies"][name]
        ends = -np.array(theirs["interval"][::-1]) / unit - shift
        np.testing.assert_allclose(ends, figures["interval"], atol=1e-4)
        gains = np.array(theirs["gain_interval"]) / unit
        np.testing.assert_allclose(gains, figures["gain_interval"], atol=1e-4)


@settings(max_examples=60)
@given(
    st.lists(
        st.tuples(
            st.sampled_from("abc"),
            st.sampled_from([0.0, 0.0, 1.0, -3.5, 1e12]),
            st.sampled_from([1.0, 0.5, 0.01, 1e-300]),
            st.sampled_from("abz"),
        ),
        min_size=8,
        max_size=25,
    )
)
def test_any_small_log_gives_finite_figures_inside_their_intervals(rows):
    rows = [("a", 0.0, 0.5, "a"), ("b", 1.0, 0.5, "b"), *rows]
    log = pd.DataFrame(rows, columns=["ad", "payoff", "chance", "mine"])
    found = evaluate(log, policy_column="mine")
    document = json.loads(json.dumps(found.to_dict(), allow_nan=False))
    for figures in (*document["policies"].values(), *document["ads"].values()):
        assert holds(figures["interval"], figures["value"])
        assert holds(figures["gain_interval"], figures["gain"])
    assert "Few rows carry the weight" in str(found)


def test_it_warns_of_ads_that_the_log_never_could_have_shown(shop_log):
    log = shop_log(4000)
    on_phone = log["device"] == "phone"
    log = log[~on_phone | (log["ad"] != "b")]
    log = log.assign(chance=log["chance"].mask(on_phone, log["chance"] / 0.9))
    found = evaluate(log, context="device", policy_column="mine")
    assert "could have shown to those visitors: above all 'b'" in found.warnings[0]
    figures = found.to_dict()["policies"]["mine"]
    assert figures["unsupported"] == pytest.approx(0.47, abs=0.03)
    assert holds(figures["interval"], TRUTH["mine"])


def test_a_rule_with_an_ad_that_is_not_in_the_log_may_have_earned_anything_there(shop_log):
    log = shop_log().replace({"mine": {"a": "new"}})
    found = evaluate(log, policy_column="mine")
    assert "'mine' shows 'new' in" in found.warnings[0]
    assert np.ptp(found.to_dict()["policies"]["mine"]["interval"]) > 3


def test_it_warns_of_few_rows_and_of_a_rule_that_copies_the_log(shop_log):
    log = shop_log(400)
    found = evaluate(log.assign(mine=log["ad"]), policy_column="mine")
    assert "'mine' agrees with the ad that was shown" in found.warnings[0]
    assert "Of the 400 rows, in effect only so many count" in found.warnings[1]


def test_an_excluded_ad_is_in_no_policy(shop_log):
    found = evaluate(shop_log(6000), context="device", exclude="b")
    assert (found.best_ad, set(found.personalised_ads)) == ("c", {"a", "c"})
    assert found.to_dict()["policies"]["even"]["value"] == pytest.approx(0.65, abs=0.08)


def test_a_rule_may_not_take_a_built_in_name(shop_log):
    with pytest.raises(InputError, match="Rename that column"):
        evaluate(shop_log(50).rename(columns={"mine": "even"}), policy_column="even")


def test_the_command_answers_first_and_writes_a_report(corads, shop_log, tmp_path):
    log = shop_log().assign(clicked=lambda each: each.pop("payoff") > 1.5)
    log.to_csv(tmp_path / "log.csv", index=False)
    words = ["evaluate", tmp_path / "log.csv", "--propensity-column", "chance", "--context", "dev*"]
    shown = corads(*words, "--out", tmp_path / "out")
    assert shown.out.startswith("Personalising would pay: 'clicked' would be 6")
    assert "3 ads in 'ad'" in shown.err
    stored = json.loads((tmp_path / "out" / "results.json").read_text())
    assert stored["policies"] == corads(*words, "--json").json["policies"]
    assert "<h1>Personalising would pay" in (tmp_path / "out" / "report.html").read_text()


@pytest.mark.parametrize("kind", ["evaluation", "log"])
def test_stored_results_of_format_1_are_redrawn(corads, formats, tmp_path, kind):
    folder = shutil.copytree(formats / f"{kind}-1", tmp_path / kind)
    assert corads("report", folder).code == 0
    assert "logged" in pd.read_csv(folder / "table.csv").iloc[:, 0].tolist()
    assert len(list(folder.glob("figures/*.png"))) == 2


def test_a_rules_gain_names_its_baseline_where_the_log_cannot_pick_an_ad():
    rng = np.random.default_rng(3)
    log = pd.DataFrame(rng.choice(["tea", "coffee"], (600, 2)), columns=["ad", "rule"])
    log["purchase"] = rng.binomial(1, np.where(log["ad"] == log["rule"], 0.55, 0.1))
    log["chance"] = 0.5
    found = (evaluate(log, policy_column="rule", seed=seed) for seed in range(20))
    result = next(each for each in found if "pick different ads" in str(each))
    baseline = result.to_dict()["policies"]["best-ad"]["value"]
    assert f"than the {baseline:.1%} of a single ad picked from the log" in result.answer
