"""Which few agents get a line in a figure."""

from collections.abc import Sequence

from corads_agents.registry import AGENTS

MOST_LINES = 6

# The paper's two agents, and then baselines that every reader knows.
_LANDMARKS = ("vi-cor", "ucb1-normal-cor", "ucb1", "thompson", "myopic", "linucb", "random")


def agents_that_matter(ranking: Sequence[str]) -> list[str]:
    """The best agent, the user's own, and then landmarks; in the order of the `ranking`."""
    own = [name for name in ranking if name not in AGENTS]
    landmarks = [name for name in _LANDMARKS if name in ranking]
    chosen = list(dict.fromkeys([*ranking[:1], *own, *landmarks, *ranking]))[:MOST_LINES]
    return [name for name in ranking if name in chosen]


def omission_note(drawn: int, agents: int) -> str:
    """What a caption says where some agents have no line."""
    return f" It shows {drawn} of the {agents} agents; the table has all." if drawn < agents else ""
