"""From a model to a timed plan that keeps to a robot's limits."""
