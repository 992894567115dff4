"""An agent in service: named ads, no environment, and a state that can be saved."""
