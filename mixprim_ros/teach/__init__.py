"""Teach a motion: learn a model from demonstrations, and play it within a robot's limits."""
