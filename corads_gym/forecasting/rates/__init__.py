"""The forecast that weighs each payoff by its impressions, and lets like ads teach each other."""
