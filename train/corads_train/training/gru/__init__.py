"""Training the GRU network, which Stable-Baselines3 lacks: imitation, and then PPO."""
