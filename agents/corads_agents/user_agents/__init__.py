"""Adapters for the agents that users write: factories, and classes that play one episode."""
