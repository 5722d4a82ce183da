"""Target densities, the ergodic law, and how well a path covers a target."""
