"""Which of a sheet's columns holds the dates, the ads and the payoffs."""
