"""Rounds in which traffic is split among the ads, simulated or from recorded experiments."""
