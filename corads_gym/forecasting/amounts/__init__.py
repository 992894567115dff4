"""The forecast for payoffs whose impressions are unknown: a bank of drifting Gaussian beliefs."""
