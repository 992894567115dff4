"""What can be named: the scenarios, the agents and their options."""

from typing import Any

from corads_agents import SplittingAgent
from corads_agents.base.options import options_of
from corads_agents.registry import AGENTS
from corads_gym.scenarios.named import named_scenarios

FORMAT = 1


def catalogue() -> dict[str, Any]:
    """The document that `corads list --json` prints."""
    return {
        "format": FORMAT,
        "scenarios": {
            name: {"num_ads": s.num_ads, "horizon": s.horizon, "description": s.description}
            for name, s in named_scenarios().items()
        },
        "agents": {
            name: {
                "description": (kind.__doc__ or "").strip().splitlines()[0],
                "splits": issubclass(kind, SplittingAgent),
                "options": {
                    key: {"default": declared.default, "help": declared.metadata["help"]}
                    for key, declared in options_of(kind).items()
                },
            }
            for name, kind in AGENTS.items()
        },
    }
