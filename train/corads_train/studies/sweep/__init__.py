"""A comparison or a back-test over a range of values."""
