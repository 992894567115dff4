"""The bases of agents that keep a posterior belief about the ads."""
