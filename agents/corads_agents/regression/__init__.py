"""Models of an ad's payoff given a visitor's features, learnt from an agent's own payoffs alone."""
