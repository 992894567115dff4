"""The environments: a hidden market, the episodes played in it, and what agents see of them."""
