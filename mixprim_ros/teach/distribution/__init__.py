"""A Gaussian over curves: how it is fitted, and how via-points bend it."""
