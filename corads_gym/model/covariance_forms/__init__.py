"""The forms in which a `Belief` about many ads holds its covariance, short of a matrix."""
