"""Target densities, and how well a path covers them."""
