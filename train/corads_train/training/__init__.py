"""Training a policy with Stable-Baselines3.

Users' saved models name `shared_network` in their files, so that module cannot move.
"""
