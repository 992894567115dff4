"""Agents on recorded payoffs."""
