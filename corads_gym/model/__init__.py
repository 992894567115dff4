"""The maths of correlated ads: priors, drift, beliefs, and what one more payoff is worth."""
