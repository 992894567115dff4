"""Several pages, or user segments, that share what they learn."""

from corads_gym.envs.single import SimulatedEnv
from corads_gym.envs.vector import SimulatedVectorEnv


class CorrelatedAdsPagesEnv(SimulatedEnv):
    """`CorrelatedAdsPages-v0`: at each step a visitor opens one of P pages, which the agent sees.

    What is not said here is as in `CorrelatedAdsEnv`, which one page equals.

    ## Start
    Each ad has a true mean on each page. Their covariance is (the pages' correlation) ⊗ Σ, and
    `true_means` has shape (P, N). Each step's page is drawn evenly, whatever the agent does.

    ## Actions and rewards
    `Discrete(N)`: the ad for this step's page. Regret is measured against that page's best ad.

    ## Observations
    θ, Σ and the one-hot last ad cover all P × N arms, page by page, and this step's page follows,
    one-hot, as `page`. `"features"` describes the N ads on this step's page.

    ## Info
    Every info has `page`: that of the next step. The `mean` and `covariance` of a reset cover all
    arms.

    ## Arguments
    `scenario` defaults to `"pages"`. `pages` is P, and `page_correlation` is one number for every
    pair of pages, or a P × P matrix.
    """

    default_scenario = "pages"


class CorrelatedAdsPagesVectorEnv(SimulatedVectorEnv):
    """`CorrelatedAdsPages-v0` for `gym.make_vec`."""

    default_scenario = "pages"
