"""Coverage of a box that has no obstacles."""
