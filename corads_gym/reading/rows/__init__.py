"""From a sheet's rows to a payoff table."""
