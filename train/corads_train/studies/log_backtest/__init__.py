"""Back-tests on a log, which holds the payoff of only one ad for each visitor."""
