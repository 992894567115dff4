"""A recommendation as a result: its table, its figures and its folder."""
