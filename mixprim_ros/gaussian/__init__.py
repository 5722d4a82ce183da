"""Gaussians and their mixtures: fit, condition, multiply, regress."""
