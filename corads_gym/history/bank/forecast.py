"""A table goes in, and a forecast of each ad's payoff comes out. It then follows new payoffs."""

import numpy as np

from corads_gym.arrays import Floats, Ints
from corads_gym.errors import InputError
from corads_gym.history.bank import NOISES, SPEEDS, Bank
from corads_gym.history.estimates import estimate
from corads_gym.history.transform import fit_transform, fit_unit
from corads_gym.model.covariance import square_root
from corads_gym.table import PayoffTable

MAX_ADS = 500
MAX_PAYOFFS = 20_000
"""Of a longer history, the latest periods that hold this many payoffs are fitted."""
# This share of a period's drift comes too late to act on, and so counts as noise.
_LATE_DRIFT = 0.2


class Forecast:
    """The ads' expected payoffs in the next period, in each of B `episodes` that share a history.

    Attributes:
        bank: The beliefs, about payoffs put through `scale`.
    """

    def __init__(
        self,
        table: PayoffTable,
        episodes: int = 1,
        *,
        transform: bool = True,
        correlation: bool = True,
    ) -> None:
        if len(table.ads) > MAX_ADS:
            raise InputError(
                f"tracker fits at most {MAX_ADS} ads, and there are {len(table.ads):,}. "
                "Choose the candidates with --top or --ads."
            )
        payoffs_since = table.available.sum(axis=1)[::-1].cumsum()[::-1]
        history = table.payoffs[payoffs_since <= MAX_PAYOFFS]
        self.scale = fit_transform(history) if transform else fit_unit(history)
        values = self.scale(history)
        fit = estimate(values)
        if not correlation:
            fit = fit._replace(correlation=np.eye(len(fit.level)))
        self.bank = Bank(fit, values, episodes)
        # Until an ad has been seen twice, nothing says that payoffs vary by less than their size.
        # After that, a trace of variance shares the chances evenly among ads that were equal.
        self._least_volatility = 1e-24 if table.available.sum(axis=0).max() > 1 else 1.0

    def learn(self, ads: Ints, payoffs: Floats, weight: float = 1.0) -> None:
        """Take in a payoff for each episode, but for those whose ad is `NO_AD`."""
        self.bank.learn(ads, self.scale(payoffs), weight)

    def advance(self) -> None:
        """Let one period pass."""
        self.bank.advance()

    def introduce(self, ad: int, like: int | None, variance: float) -> None:
        """Restart `ad` as a copy of `like` or as an average ad, with `variance` × the spread."""
        self.bank.introduce(ad, like, variance)

    def estimates(self) -> Floats:
        """Shape (B, N)."""
        return self.scale.invert(self.bank.blend(self.bank.mean))

    def hopes(self, widths: Floats) -> Floats:
        """The estimates, raised by so many standard deviations of their next revision; (B, N).

        `widths` has a number for each speed of drift, the fastest first.
        """
        bank = self.bank
        variance = bank.covariance.diagonal(axis1=2, axis2=3)
        bonus = bank.blend(widths[:, None] * revision(variance, NOISES + _LATE_DRIFT * SPEEDS))
        # While all payoffs have been equal, any unit makes the ads take turns.
        unit = np.sqrt(np.where(bank.volatility > 0, bank.volatility, 1.0))[:, None]
        return self.scale.invert(bank.blend(bank.mean) + unit * bonus)

    def draws(self, rng: np.random.Generator, count: int) -> Floats:
        """Joint draws of the first episode's expected payoffs, shape (count, N)."""
        bank = self.bank
        unit = np.sqrt(max(bank.volatility[0], self._least_volatility))
        shares = rng.multinomial(count, bank.weights[0])
        draws = [
            mean + unit * rng.standard_normal((share, len(mean))) @ square_root(covariance).T
            for share, mean, covariance in zip(
                shares, bank.mean[0], bank.covariance[0], strict=True
            )
        ]
        return self.scale.invert(np.vstack(draws))


def revision(variance: Floats, noise_variance: Floats) -> Floats:
    """The standard deviation of the change that an ad's next payoff will make to its estimate."""
    change: Floats = variance / np.sqrt(variance + noise_variance[:, None])
    return change
