"""The policies that split traffic."""
