"""Trained policies: their files, and their networks in NumPy, so that playing needs no torch."""
