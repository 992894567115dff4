"""What every forecast offers, whichever model is behind it."""

from typing import NamedTuple, Protocol

import numpy as np

from corads_gym.arrays import Bools, Floats, Ints
from corads_gym.model.prior import PriorBatch

# What a payoff teaches goes stale, the sooner the faster the drift: for each of four speeds, the
# horizon past which more steps add nothing to its worth.
USEFUL_STEPS = np.array([8, 24, 72, 216])


class PlanningBelief(NamedTuple):
    """A Gaussian belief about the ads that are worth traffic, on the model's own scale.

    Attributes:
        belief: A batch of one. Its noise is that of a whole period's traffic on one ad.
        memory: The periods for which a lesson stays of use.
    """

    ads: Ints
    belief: PriorBatch
    memory: float


class Predictions(Protocol):
    """The ads' expected payoffs in the next period, in each of B episodes that share a history.

    More is always better here: of a table to minimise, it takes and gives the payoffs' negatives.

    Attributes:
        notes: What a user should know of the fit.
        likeness: By attribute, the share of the variance between ads that it explains.
    """

    notes: list[str]
    likeness: dict[str, float]

    def estimates(self) -> Floats:
        """Shape (B, N)."""

    def intervals(self, rng: np.random.Generator) -> Floats:
        """The first episode's 95% intervals, shape (2, N)."""

    def gains(self, rng: np.random.Generator, leader: int) -> Floats:
        """The 95% intervals of each ad's payoff less the `leader`'s, shape (2, N)."""

    def draws(self, rng: np.random.Generator, among: Bools) -> tuple[Ints, Floats]:
        """Those `among` the ads that may be best, and joint draws (draws, ads) of their payoffs."""

    def planning_belief(self, among: Bools, traffic: int | None) -> PlanningBelief:
        """What a split of the next period's `traffic`, by default the usual one, rests on."""


class Forecast(Predictions, Protocol):
    """`Predictions` that follow new payoffs."""

    def learn(self, ads: Ints, payoffs: Floats, impressions: Floats | None = None) -> None:
        """Take in a payoff for each episode, but for those whose ad is `NO_AD`."""

    def advance(self) -> None:
        """Let one period pass."""

    def introduce(self, ad: int, like: int | None, variance: float) -> None:
        """Start an `ad` with no payoffs from the ad that it is `like`, `variance` × spread away."""

    def optimistic_scores(self, steps_left: int, exploration: float) -> Floats:
        """The estimates, raised by what each ad's next payoff would teach; shape (B, N)."""


def bonus_widths(
    steps_left: int, exploration: float, useful_steps: Floats = USEFUL_STEPS
) -> Floats:
    """The weight of what a payoff would teach, which fades as the horizon nears."""
    return np.asarray(exploration * np.sqrt(np.minimum((steps_left - 1) / useful_steps, 1)))


def mean_update_spread(variance: Floats, noise_variance: Floats) -> Floats:
    """The standard deviation of the change that an ad's next payoff will make to its estimate."""
    change: Floats = variance / np.sqrt(variance + noise_variance)
    return change
