"""A trained policy on disk: one `.npz` file, which is all that playing a run needs."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from corads_agents.networks.archives import read_archive, reporting_damage, write_archive
from corads_agents.networks.layers import Weights, gru_step, lstm_step, mlp, shared_scores
from corads_gym import checks
from corads_gym.errors import InputError
from corads_gym.files import check_keys
from corads_gym.model.feature_sets import WIDTHS
from corads_gym.model.features import FEATURES_VERSION

FORMAT = 3
"""A policy is written in the oldest format that holds it.

Format 2 adds `observation`. Format 3 adds the network "gru" and the observation "budgets".
"""
POLICY_FILE = "policy.npz"
RECURRENT = ("lstm", "gru")
NETWORKS = ("shared", "stock", *RECURRENT)


@dataclass(frozen=True, eq=False)
class SavedPolicy:
    """A network's kind and weights.

    Attributes:
        num_ads: The number of ads that it plays; `None` for the shared network, which plays any.
        deterministic: Whether it is meant to take its top ad, rather than to sample one.
        observation: The features that the shared network reads.
    """

    network: str
    num_ads: int | None
    deterministic: bool
    weights: Weights
    observation: str = "features"


def input_size(network: str, num_ads: int, observation: str) -> int:
    """The numbers that `network` reads at a step. Only the shared one takes an `observation`."""
    if network in RECURRENT:
        return 2 * num_ads + 1
    return num_ads * WIDTHS[observation] if network == "shared" else num_ads**2 + num_ads + 2


def save_policy(policy: SavedPolicy, folder: Path) -> None:
    write_archive(folder / POLICY_FILE, header_of(policy), policy.weights)


def load_policy(folder: Path) -> SavedPolicy:
    path = folder / POLICY_FILE
    if not path.is_file():
        raise InputError(
            f"{folder} has no {POLICY_FILE}. Give the folder that `corads train --out` wrote; if "
            "that run stopped before its first validation, go on with --resume."
        )
    with reporting_damage(path):
        return checked_policy(*read_archive(path))


def header_of(policy: SavedPolicy) -> dict[str, Any]:
    header = {
        "format": 1,
        "network": policy.network,
        "num_ads": policy.num_ads,
        "deterministic": policy.deterministic,
        "features": FEATURES_VERSION if policy.network == "shared" else None,
    }
    if policy.observation != "features":
        header |= {"format": 2, "observation": policy.observation}
    if policy.network == "gru" or policy.observation == "budgets":
        header["format"] = 3
    return header


def checked_policy(header: Mapping[str, Any], weights: Weights) -> SavedPolicy:
    """Call it under `reporting_damage`."""
    check_keys(header, ("network", "num_ads", "deterministic", "features", "observation"), FORMAT)
    network, num_ads = checks.one_of("network", header["network"], NETWORKS), None
    if network != "shared":
        num_ads = checks.whole_number("num_ads", header["num_ads"], maximum=checks.MAX_ADS)
    elif header["features"] != FEATURES_VERSION:
        raise InputError(
            f"It reads version {header['features']!r} of the features, and this release has "
            f"version {FEATURES_VERSION}. Upgrade corads-gym, or train again."
        )
    deterministic = checks.boolean("deterministic", header["deterministic"])
    observation = checks.one_of("observation", header.get("observation", "features"), WIDTHS)
    policy = SavedPolicy(network, num_ads, deterministic, weights, observation)
    _try_out(policy)
    return policy


def _try_out(policy: SavedPolicy) -> None:
    """Find missing and misshapen weights now, rather than in the middle of a comparison."""
    weights, num_ads = policy.weights, policy.num_ads or 3
    inputs = np.ones((2, input_size(policy.network, num_ads, policy.observation)), np.float32)
    with np.errstate(over="raise", invalid="raise"):
        if policy.network == "shared":
            scores = shared_scores(weights, inputs.reshape(2, num_ads, -1))
        elif policy.network == "stock":
            scores = mlp(weights, inputs)
        elif policy.network == "gru":
            scores = mlp(weights, gru_step(weights, inputs, None))
        else:
            scores = mlp(weights, lstm_step(weights, inputs, None)[0])
    if scores.shape != (2, num_ads) or not np.isfinite(scores).all():
        raise ValueError("the weights do not give a number for each ad")
