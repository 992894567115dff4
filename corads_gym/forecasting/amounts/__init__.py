"""The forecast from amounts with no impressions: a mixture of drifting Gaussian beliefs."""
