"""Frozen descriptions of simulated problems: the named ones, and their files."""
