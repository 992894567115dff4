"""A fixed set of problems, on which an agent is held against the built-in ones."""
