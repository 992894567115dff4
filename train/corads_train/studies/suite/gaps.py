"""An agent's paired gaps to one rival, on each of the problems that it played."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from corads_gym.arrays import Floats
from corads_train.results.significance import LEVEL, Estimate, estimate, holm, paired_p_value

_FEWEST_EPISODES = 30
"""Regrets are skewed, so a t-test on fewer errs too often."""


class RivalGap(NamedTuple):
    """The agent's regret less the `rival`'s, so that below zero it is ahead.

    Attributes:
        percent: The same, as a percentage of the rival's regret; `None` if that has none.
        p_value: It allows for the number of problems.
    """

    rival: str
    size: Estimate
    percent: Estimate | None
    p_value: float | None

    @property
    def verdict(self) -> str:
        if self.p_value is None or self.p_value >= LEVEL:
            return "unclear"
        return "ahead" if self.size.mean < 0 else "behind"

    def to_dict(self) -> dict[str, Any]:
        return {
            "rival": self.rival,
            "gap": self.size.mean,
            "gap_interval": self.size.interval,
            "percent": self.percent and self.percent.mean,
            "percent_interval": self.percent and self.percent.interval,
            "p_value": self.p_value,
            "verdict": self.verdict,
        }


def gaps_to_rivals(
    agent: str, rivals: Mapping[str, str], regrets: Mapping[str, Mapping[str, Floats]]
) -> dict[str, RivalGap]:
    """By problem, given each one's rival, and every agent's regret in each of its episodes."""
    gaps = {}
    for problem, rival in rivals.items():
        if {agent, rival} <= regrets[problem].keys():
            ours, theirs = regrets[problem][agent], regrets[problem][rival]
            size, percent = estimate(ours - theirs), percent_change(ours, theirs)
            # The weaker of the two tests counts, so that no significant gap's interval holds 0.
            p_value = max(paired_p_value(each, len(ours)) for each in (size, percent or size))
            is_tested = len(ours) >= _FEWEST_EPISODES
            gaps[problem] = RivalGap(rival, size, percent, p_value if is_tested else None)
    adjusted = holm({name: gap.p_value for name, gap in gaps.items() if gap.p_value is not None})
    return {name: gap._replace(p_value=adjusted.get(name)) for name, gap in gaps.items()}


def percent_change(ours: Floats, theirs: Floats) -> Estimate | None:
    """Its interval allows for the noise in both means, by the delta method."""
    if (base := theirs.mean()) <= 0:
        return None
    ratio = ours.mean() / base
    return estimate(100 * (ratio - 1 + (ours - ratio * theirs) / base))
