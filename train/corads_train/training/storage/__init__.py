"""What a run leaves in its folder: checkpoints, learning curves and TensorBoard's events."""
