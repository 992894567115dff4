"""All that is fitted to a table of recorded payoffs: priors, scenarios and forecasts."""
