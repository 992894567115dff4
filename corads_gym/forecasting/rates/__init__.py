"""The forecast from rates: each counts by its impressions, and like ads teach each other."""
