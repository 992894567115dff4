"""The exact optimum of small problems."""
