"""Visitors with features, on which the ads' payoffs depend."""

from corads_gym.envs.single import SimulatedEnv
from corads_gym.envs.vector import SimulatedVectorEnv


class CorrelatedAdsContextualEnv(SimulatedEnv):
    """`CorrelatedAdsContextual-v0`: before each step the agent sees a visitor's D features, x.

    What is not said here is as in `CorrelatedAdsEnv`.

    ## Start
    Each ad has a hidden mean μ_a from the prior, and hidden weights w_a. Each feature's weights
    across the ads are N(0, `context_variance` / D × Σ), so like ads suit like visitors. Each step's
    x is N(0, I), whatever the agent does. `true_means` is μ + w · x, for this step's visitor.

    ## Actions and rewards
    `Discrete(N)`: the ad for this visitor. It pays μ_a + w_a · x, plus noise. Regret is measured
    against the best ad for each visitor. `reward="shaped"` does not apply.

    ## Observations
    The exact belief covers all N × (D + 1) hidden numbers. θ and Σ are its mean and covariance of
    this visitor's N payoffs, and x comes last, as `context`. `"features"` describes the N ads for
    this visitor. `"doubts"` does not apply.

    ## Info
    Every info has `context`: the features of the next step's visitor. The `mean` and `covariance`
    of a reset are those of μ.

    ## Arguments
    `scenario` defaults to `"visitors"`. `context` is D, and is 4 if the scenario has none.
    `context_variance` is 1 by default. `schedule`, `burst` and `truth` combine with it.
    """

    default_scenario = "visitors"


class CorrelatedAdsContextualVectorEnv(SimulatedVectorEnv):
    """`CorrelatedAdsContextual-v0` for `gym.make_vec`."""

    default_scenario = "visitors"
