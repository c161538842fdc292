"""A terrain-following model with any number of layers."""
