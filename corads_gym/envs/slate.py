"""Several slots at each step."""

from corads_gym.envs.single import SimulatedEnv
from corads_gym.envs.vector import SimulatedVectorEnv


class CorrelatedAdsSlateEnv(SimulatedEnv):
    """`CorrelatedAdsSlate-v0`: fill K slots of unequal prominence at each step.

    What is not said here is as in `CorrelatedAdsEnv`, which one slot of weight 1 equals.

    ## Actions
    `MultiDiscrete([N] * K)`: the ad for each slot, the most prominent first. An ad that stands
    twice earns only in its first slot.

    ## Rewards
    `impressions` × the sum over the slots of w_k μ_ad + N(0, σ₀²). Regret is measured against the
    best slate of distinct ads.

    ## Observations
    The belief takes a slot's payoff as x / w_k with noise σ₀² / w_k², which removes the rank bias.
    `last_ad` is one-hot for each slot in turn, and `last_payoff` has K entries.

    ## Info
    `ad` and `payoff` have an entry for each slot. A wasted slot has ad -1 and payoff 0.

    ## Arguments
    `scenario` defaults to `"slots"`. `slots` is the weights w_k from the largest down, or a count
    K for 1, 1/2, …, 1/K.
    """

    default_scenario = "slots"


class CorrelatedAdsSlateVectorEnv(SimulatedVectorEnv):
    """`CorrelatedAdsSlate-v0` for `gym.make_vec`. Actions have shape (B, K)."""

    default_scenario = "slots"
