"""A table goes in, and a forecast of each ad's payoff comes out. It then follows new payoffs."""

from corads_gym.forecasting.amounts.forecast import MAX_ADS, BankForecast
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
    """The forecast after `table`, which must hold a payoff. The keywords are `BankForecast`'s."""
    if needs_evidence(table):
        from corads_gym.forecasting.rates.forecast import EvidenceForecast

        return EvidenceForecast(table, episodes, correlation=correlation)
    return BankForecast(
        table, episodes, transform=transform, correlation=correlation, own_units=own_units
    )


def needs_evidence(table: PayoffTable) -> bool:
    """Whether `table` has impressions, attributes, or more ads than the bank can hold."""
    return table.impressions is not None or bool(table.attributes) or len(table.ads) > MAX_ADS
