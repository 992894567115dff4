"""Rounds in which traffic is split among the ads, simulated or replayed from randomised tests."""
