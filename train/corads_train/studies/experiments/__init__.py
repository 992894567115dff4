"""Splitting agents on the recorded outcomes of randomised tests."""
