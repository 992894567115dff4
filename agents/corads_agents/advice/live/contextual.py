"""The live agents that choose for each visitor: `matcher`, `linucb` and `lin-thompson`.

The others keep all that they were told. These keep their model, whose size does not grow.
"""

import hashlib
from collections import Counter
from typing import Any

import numpy as np

from corads_agents.advice.live.features import FeatureCoding, Visitor
from corads_agents.advice.live.packing import packed_array, unpacked_array
from corads_agents.base.options import split_options
from corads_agents.registry import AGENTS, make_agent
from corads_agents.regression.agent import RegressionAgent
from corads_gym import checks
from corads_gym.arrays import Bools, Floats
from corads_gym.errors import InputError
from corads_gym.model.prior import Prior
from corads_gym.model.problem import Problem

CONTEXTUAL_AGENTS = [name for name, kind in AGENTS.items() if issubclass(kind, RegressionAgent)]
_NOMINAL_HORIZON = 2
"""An agent with no horizon always has 1 of these 2 steps left, so it explores as if halfway."""


def takes_context(agent: object) -> bool:
    return isinstance(agent, str) and split_options(agent)[0] in CONTEXTUAL_AGENTS


class ContextualLearner:
    """A policy that widens as ads and features arrive. A call that raises changes nothing."""

    def __init__(self, agent: str, num_ads: int, horizon: int | None) -> None:
        self._agent, self._horizon = agent, horizon
        self._coding = FeatureCoding()
        self._plays = [0] * num_ads
        self._policy = self._new_policy(num_ads, 0)

    def choose(self, context: object, offered: Bools, seed: int) -> int:
        policy, (visitor, offered) = self._policy, self._meet(context, offered)
        # Each visitor has their own chance, so that a tie does not send all to one ad.
        _reseed(policy.rng, f"{seed} {sum(self._plays)} ".encode() + visitor.fingerprint())
        return int(policy.act(mask=None if offered.all() else offered))

    def chances(self, context: object, offered: Bools) -> Floats:
        """Each ad's chance of being the policy's choice for this visitor."""
        _, offered = self._meet(context, offered)
        chances: Floats = self._policy._stated_chances(offered[None])[0]
        return chances

    def _meet(self, context: object, offered: Bools) -> tuple[Visitor, Bools]:
        """Turn the policy to this visitor, and give the ads among which it chooses.

        An ad that has had no payoff comes first, as no model knows how much it may pay.
        """
        policy = self._policy
        visitor = self._coding.checked(context)
        self._coding.warn_if_unknown(visitor)
        observed = sum(self._plays)
        if not all(self._plays) and (untried := offered & np.equal(self._plays, 0)).any():
            offered = untried
        if len(row := self._coding.row(visitor, remember=False)):
            policy._note_context(row)
        policy.steps_taken = observed
        policy.steps_left = max(self._horizon - observed, 1) if self._horizon else 1
        return visitor, offered

    def observe(self, context: object, ad: int, gain: float) -> None:
        visitor = self._coding.checked(context)
        if (coding := self._coding.widened(visitor)) is not self._coding:
            _check_width(coding, self._policy.problem.num_ads)
            coding.warn_of_many_categories(since=len(self._coding.places))
            self._widen(self._policy.problem.num_ads, len(coding.places))
            self._coding = coding
        self._policy.update(ad, gain, _or_none(coding.row(visitor, remember=True)))
        self._plays[ad] += 1

    def add_ad(self) -> None:
        problem = self._policy.problem
        self._widen(problem.num_ads + 1, problem.num_features)
        self._plays.append(0)

    def to_dict(self) -> dict[str, Any]:
        coding = self._coding
        return {
            "plays": list(self._plays),
            "inputs": [list(each) for each in coding.places],
            "counts": coding.counts.tolist(),
            "sums": coding.sums.tolist(),
            "length": coding.length,
            "model": {name: packed_array(array) for name, array in self._policy.state().items()},
        }

    def restore(self, stored: dict[str, Any]) -> None:
        """Go on from a `to_dict`. It may raise any error that a damaged one causes."""
        coding = FeatureCoding([(name, kind) for name, kind in stored["inputs"]], stored["length"])
        for name, totals in {"counts": coding.counts, "sums": coding.sums}.items():
            totals[:] = checks.finite_array(name, stored[name], np.inf).reshape(totals.shape)
        self._coding = coding
        plays = zip(self._plays, stored["plays"], strict=True)
        self._plays = [checks.whole_number("plays", count, minimum=0) for _, count in plays]
        self._policy = self._new_policy(self._policy.problem.num_ads, len(coding.places))
        shapes = {name: array.shape for name, array in self._policy.state().items()}
        self._policy.restore(
            {name: unpacked_array(stored["model"][name], shape) for name, shape in shapes.items()}
        )

    def _widen(self, num_ads: int, num_features: int) -> None:
        wider = self._new_policy(num_ads, num_features)
        wider.restore(self._policy.state())
        self._policy = wider

    def _new_policy(self, num_ads: int, num_features: int) -> RegressionAgent:
        placeholder = Prior(0, np.eye(num_ads), 1)
        horizon = self._horizon or _NOMINAL_HORIZON
        problem = Problem(
            num_ads, horizon, prior=placeholder, context=num_features, prior_known=False
        )
        policy: RegressionAgent = make_agent(self._agent, problem)
        return policy


def _reseed(rng: np.random.Generator, key: bytes) -> None:
    """Making a new generator would take longer than the choice."""
    start = int.from_bytes(hashlib.blake2b(key, digest_size=16).digest())
    rng.bit_generator.state = {
        "bit_generator": "PCG64",
        "state": {"state": start, "inc": 1},
        "has_uint32": 0,
        "uinteger": 0,
    }


def _or_none(row: Floats) -> Floats | None:
    return row if len(row) else None


def _check_width(coding: FeatureCoding, num_ads: int) -> None:
    try:
        checks.check_features(num_ads, len(coding.places))
    except InputError as error:
        [(widest, count)] = Counter(name for name, _ in coding.places).most_common(1)
        cause = f" {widest!r} has {count:,} of them: group its rare values." if count > 2 else ""
        raise InputError(f"{error}{cause}") from None
