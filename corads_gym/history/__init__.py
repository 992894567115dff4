"""The model of moving payoffs behind `tracker`. `docs/tracker.md` describes it."""
