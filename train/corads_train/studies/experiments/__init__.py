"""Splitting agents on the recorded outcomes of experiments, which users call randomised tests."""
