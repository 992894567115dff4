"""The pretrained policies, from `train/learned.toml` and `train/learned-adaptive.toml`."""

from dataclasses import dataclass, field
from functools import cache, partial
from pathlib import Path

from corads_agents.bayesian.belief_agent import pending_option
from corads_agents.networks.saved_policy import SavedPolicy, load_policy
from corads_agents.policies.trained import Trained

FOLDER = Path(__file__).parent.parent / "networks" / "pretrained"


@cache
def pretrained_policy(folder: Path = FOLDER) -> SavedPolicy:
    return load_policy(folder)


@dataclass(eq=False, kw_only=True)
class Learned(Trained):
    """A network shared by all ads, trained by PPO on random priors of varied size and horizon."""

    policy: SavedPolicy = field(default_factory=pretrained_policy, init=False, repr=False)
    count_pending: bool = pending_option(True)


@dataclass(eq=False, kw_only=True)
class LearnedAdaptive(Learned):
    """A network that reads the doubts of adaptive, trained by PPO on priors that were wrong."""

    policy: SavedPolicy = field(
        default_factory=partial(pretrained_policy, FOLDER / "adaptive"), init=False, repr=False
    )
