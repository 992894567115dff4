"""Off-policy evaluation: what other policies would have earned on the visitors of a log."""
