"""Basis functions of the phase, and the least squares that weight them."""
