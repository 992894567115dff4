"""The policies, a file for each, beside the maths that only they use."""
