"""Agents on the same simulated episodes."""
