"""The pretrained policies, each from the recipe of its name in `train/`."""

from collections.abc import Callable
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


def _shipped(name: str) -> Callable[[], SavedPolicy]:
    return partial(pretrained_policy, FOLDER / name)


@dataclass(eq=False, kw_only=True)
class Learned(Trained):
    """A network shared by all ads, trained by PPO on random priors of varied size and horizon."""

    policy: SavedPolicy = field(default_factory=pretrained_policy, init=False, repr=False)
    count_pending: bool = pending_option(True)


@dataclass(eq=False, kw_only=True)
class LearnedAdaptive(Learned):
    """A network that reads the doubts of adaptive, trained by PPO on priors that were wrong."""

    policy: SavedPolicy = field(default_factory=_shipped("adaptive"), init=False, repr=False)


@dataclass(eq=False, kw_only=True)
class PpoBurst(Learned):
    """A network trained by PPO on the scenario burst. It expects one surge in each episode."""

    policy: SavedPolicy = field(default_factory=_shipped("burst"), init=False, repr=False)


@dataclass(eq=False, kw_only=True)
class PpoBudgets(Learned):
    """A network trained on the scenario budgets, by imitating pacer and then by PPO."""

    policy: SavedPolicy = field(default_factory=_shipped("budgets"), init=False, repr=False)


@dataclass(eq=False, kw_only=True)
class GruPeople(Trained):
    """A GRU that sees only its ads and their payoffs, trained on the five ads of people."""

    policy: SavedPolicy = field(default_factory=_shipped("people"), init=False, repr=False)
