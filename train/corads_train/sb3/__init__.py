"""Adapters for Stable-Baselines3: a native `VecEnv`, and users' models as agents."""
