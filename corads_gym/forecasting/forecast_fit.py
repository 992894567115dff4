"""A table goes in, and a forecast of each ad's payoff comes out. It then follows new payoffs."""

from corads_gym.forecasting.amounts.forecast import MAX_ADS, AmountForecast
from corads_gym.forecasting.forecast import Forecast
from corads_gym.table import PayoffTable


def fit_forecast(
    table: PayoffTable,
    episodes: int = 1,
    *,
    transform: bool = True,
    correlation: bool = True,
    own_units: bool = False,
) -> Forecast:
    """The forecast after `table`, which must hold a payoff. The keywords are `AmountForecast`'s."""
    if needs_rate_forecast(table):
        from corads_gym.forecasting.rates.forecast import RateForecast

        return RateForecast(table, episodes, correlation=correlation)
    return AmountForecast(
        table, episodes, transform=transform, correlation=correlation, own_units=own_units
    )


def needs_rate_forecast(table: PayoffTable) -> bool:
    """Whether `table` has impressions, attributes, or more ads than `AmountForecast` holds."""
    return table.impressions is not None or bool(table.attributes) or len(table.ads) > MAX_ADS
