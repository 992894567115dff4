"""The environments in which an action splits a round's traffic."""

from corads_gym.envs.single import SimulatedEnv
from corads_gym.envs.traffic.markets import SimulatedTraffic
from corads_gym.envs.vector import SimulatedVectorEnv


class CorrelatedAdsTrafficEnv(SimulatedEnv):
    """`CorrelatedAdsTraffic-v0`: split each round's impressions among N ads, for the most clicks.

    ## Start
    The ads' log-odds of a click are drawn from N(θ, Σ), and stay hidden. They are `true_means`.

    ## Actions
    `Box(-1, 1, (N,))`: a weight for each ad. A weight below 0 counts as 0, and the shares are the
    weights over their sum. If none is above 0, the split is equal. So any finite numbers are a
    split, inside the box or not, and shares stand for themselves. NaN and infinity are errors.

    ## Rewards
    The round's clicks, times the argument `impressions`, which is 1. The ads' impressions are a
    multinomial draw, and their clicks binomial. Both invert the same uniform draws whatever the
    split, so two agents with the same seed meet the same noise.

    ## Observations
    All are float32. The belief is Gaussian in the log-odds, and is updated by matching moments.

    | `observation` | Holds | Size |
    |---|---|---|
    | `"belief"` | θ, Σ by rows, the share of rounds left, and the last report's impressions and clicks, over `traffic` | N² + 3N + 1 |
    | `"dict"` | the same, as `mean`, `covariance`, `time_left`, `last_impressions` and `last_clicks` | |
    | `"payoff"` | the last three alone | 2N + 1 |
    | `"features"` | those of `CorrelatedAdsEnv`, with a whole round as one payoff | N × features |

    ## Info
    After `reset`: `mean`, `covariance`, `horizon`, `traffic`, and `noise_variance`, with which a
    whole round would measure an average ad's log-odds. After `step`: each ad's `impressions` and
    `clicks`, and their total clicks as `payoff`. The last step adds `regret`: the expected clicks
    of all traffic on the best ad, less those of the splits.

    ## End
    `terminated` after T rounds.

    ## Arguments
    `scenario` defaults to `"clicks"`. `traffic` is a round's impressions. `mean`, `covariance`,
    `horizon`, `drift`, `reversion` and `burst` are those of `CorrelatedAdsEnv`, on the log-odds.
    With `delay`, a round is reported so many rounds late, and the last reports the sum of the rest.
    """  # noqa: E501

    default_scenario = "clicks"
    market_kind = SimulatedTraffic


class CorrelatedAdsTrafficVectorEnv(SimulatedVectorEnv):
    """`CorrelatedAdsTraffic-v0` for `gym.make_vec`. Actions have shape (B, N)."""

    default_scenario = "clicks"
    market_kind = SimulatedTraffic
