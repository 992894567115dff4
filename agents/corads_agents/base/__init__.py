"""What every agent is built on: the hooks of a policy, and how they become choices or splits."""
