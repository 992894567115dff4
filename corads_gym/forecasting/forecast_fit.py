"""A table goes in, and a forecast of each ad's payoff comes out. It then follows new payoffs."""

from corads_gym.experiments import Experiments
from corads_gym.forecasting.amounts.forecast import MAX_ADS, AmountForecast
from corads_gym.forecasting.forecast import Forecast
from corads_gym.forecasting.rates.forecast import RateForecast
from corads_gym.table import PayoffTable


def fit_forecast(
    table: PayoffTable,
    episodes: int = 1,
    *,
    transform: bool = True,
    correlation: bool = True,
    own_units: bool = False,
    earlier: Experiments | None = None,
    lag: int = 0,
) -> Forecast:
    """The forecast after `table`, which must hold a payoff unless there are `earlier` tests.

    The other keywords are `AmountForecast`'s and `RateForecast`'s.
    """
    if not needs_rate_forecast(table):
        return AmountForecast(
            table, episodes, transform=transform, correlation=correlation, own_units=own_units
        )
    prior = None
    if earlier is not None:
        from corads_gym.forecasting.rates.earlier_tests import prior_from_tests

        prior = prior_from_tests(earlier, table.attributes, len(table.ads))
    return RateForecast(table, episodes, correlation=correlation, prior=prior, lag=lag)


def needs_rate_forecast(table: PayoffTable) -> bool:
    """Whether `table` has impressions, attributes, or more ads than `AmountForecast` holds."""
    return table.impressions is not None or bool(table.attributes) or len(table.ads) > MAX_ADS
