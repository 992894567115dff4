"""Agents put to use on real payoffs: recommendations, and live agents."""
