"""Saved runs and `learned`, as agents. Nothing here needs torch."""

import json
import pickle
import shutil
import subprocess
import sys
import zipfile

import numpy as np
import pytest

from corads_agents import BeliefAgent, make_agent
from corads_agents.networks.archives import read_archive, write_archive
from corads_agents.policies.learned import FOLDER
from corads_gym import CorrelatedAdsEnv, InputError, Prior, Problem
from corads_train import compare

NETWORKS = ["shared", "stock", "lstm"]
TRIO = CorrelatedAdsEnv("trio", horizon=4).problem


@pytest.fixture
def run(formats, tmp_path):
    return shutil.copytree(formats / "run-1-shared", tmp_path / "run")


def scores_after_two_payoffs(name, problem, unit=1.0, origin=0.0):
    agent = make_agent(name, problem, seed=0, deterministic=True)
    agent.update(0, (4.0 + origin) * unit)
    agent.update(2, (5.5 + origin) * unit)
    return agent.scores()


@pytest.mark.parametrize("network", NETWORKS)
def test_a_stored_run_of_format_1_gives_the_scores_that_it_gave_when_saved(formats, network):
    expected = json.loads((formats / "run-1-scores.json").read_text())[network]
    scores = scores_after_two_payoffs(formats / f"run-1-{network}", TRIO)
    np.testing.assert_allclose(scores, expected, rtol=1e-4, atol=1e-6)


@pytest.mark.parametrize("network", NETWORKS)
@pytest.mark.parametrize("unit", [1e-6, 1e9])
def test_a_run_plays_payoffs_of_any_scale(formats, network, unit):
    run, prior = formats / f"run-1-{network}", TRIO.prior
    scaled = Problem(
        3, 4, prior=Prior((prior.mean + 9) * unit, prior.covariance * unit**2, unit**2)
    )
    np.testing.assert_allclose(
        scores_after_two_payoffs(run, scaled, unit, 9),
        scores_after_two_payoffs(run, TRIO),
        atol=1e-5,
    )


@pytest.mark.parametrize("network", NETWORKS)
def test_a_run_respects_masks_and_forgets_at_a_reset(formats, network):
    env = CorrelatedAdsEnv("trio", horizon=4)
    agent = make_agent(formats / f"run-1-{network}", env, seed=0, deterministic=True)
    first = agent.scores()
    for ad in range(3):
        assert agent.act(mask=np.arange(3) == ad) == ad
        agent.update(ad, 9.0)
    agent.reset(env.reset(seed=0)[1])
    np.testing.assert_array_equal(agent.scores(), first)


def test_the_stock_network_samples_unless_told_not_to(formats):
    def choices(options):
        agent = make_agent(f"{formats / 'run-1-stock'}{options}", TRIO, seed=0)
        return {agent.act() for _ in range(50)}

    assert (len(choices("")), len(choices(",deterministic=true"))) == (3, 1)


@pytest.mark.parametrize("num_ads", [1, 2, 300])
def test_only_the_shared_network_plays_another_number_of_ads(formats, num_ads):
    problem = Problem(num_ads, 5, prior=Prior(0, np.eye(num_ads), 1))
    assert 0 <= make_agent(formats / "run-1-shared", problem).act() < num_ads
    for network in ("stock", "lstm"):
        with pytest.raises(InputError, match=f"trained on 3 ads, and the problem has {num_ads}"):
            make_agent(formats / f"run-1-{network}", problem)


def test_runs_and_learned_play_without_torch(formats):
    agents = ["learned", "ppo-burst", "ppo-budgets", str(formats / "run-3-gru")]
    agents += [str(formats / f"run-1-{network}") for network in NETWORKS]
    code = (
        "import sys; sys.modules['torch'] = None;"
        "from corads_agents import make_agent; from corads_gym import CorrelatedAdsEnv;"
        f"[make_agent(name, CorrelatedAdsEnv('trio')).act() for name in {agents}]"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize(
    ("header", "weights", "message"),
    [
        ({"format": 4}, {}, "Upgrade corads-gym"),
        ({"features": 2}, {}, "version 2 of the features"),
        ({"network": "huge"}, {}, "Unknown network"),
        ({"network": "stock", "num_ads": 3}, {}, "is damaged"),
        ({}, {"own.weight": np.zeros((8, 7), np.float32)}, "is damaged"),
        ({}, {"own.weight": np.full((8, 8), np.nan, np.float32)}, "finite"),
        ({}, {"own.weight": np.array(["text"])}, "float32"),
    ],
)
def test_a_policy_that_makes_no_sense_is_refused(run, header, weights, message):
    stored_header, stored_weights = read_archive(run / "policy.npz")
    write_archive(run / "policy.npz", stored_header | header, stored_weights | weights)
    with pytest.raises(InputError, match=f"policy.npz.*{message}"):
        make_agent(run, TRIO)


def test_a_cut_or_flipped_file_is_refused_or_plays_as_before(run):
    path = run / "policy.npz"
    whole, expected = path.read_bytes(), scores_after_two_payoffs(run, TRIO)
    for at in range(0, len(whole), 23):
        for damaged in (whole[:at], whole[:at] + bytes([whole[at] ^ 0xFF]) + whole[at + 1 :]):
            path.write_bytes(damaged)
            try:
                scores = scores_after_two_payoffs(run, TRIO)
            except InputError:
                continue
            np.testing.assert_array_equal(scores, expected)


def test_loading_unpickles_nothing(run, monkeypatch):
    with zipfile.ZipFile(run / "policy.npz", "a") as archive, archive.open("x.npy", "w") as file:
        np.save(file, np.array([{}], dtype=object))
    for name in ("load", "loads"):
        monkeypatch.setattr(pickle, name, lambda *_, **__: pytest.fail("a file was unpickled"))
    with pytest.raises(InputError, match="is damaged"):
        make_agent(run, TRIO)


def test_a_folder_with_no_policy_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"has no policy\.npz"):
        make_agent(tmp_path, TRIO)


def test_learned_is_a_small_belief_agent():
    assert isinstance(make_agent("learned,correlation=false", TRIO), BeliefAgent)
    assert sum(path.stat().st_size for path in FOLDER.iterdir()) < 300_000


def test_learned_has_less_regret_than_kg():
    outcomes = compare("people", ["learned", "kg"], episodes=6000).outcomes
    assert outcomes["learned"].regret.mean() < outcomes["kg"].regret.mean()


def test_ppo_burst_has_under_half_the_regret_of_adaptive():
    outcomes = compare("burst", ["ppo-burst", "adaptive"], episodes=300).outcomes
    assert outcomes["ppo-burst"].regret.mean() < 0.5 * outcomes["adaptive"].regret.mean()
