"""The speed tables of docs/results/speed.md."""
