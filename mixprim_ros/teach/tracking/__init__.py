"""From a reference to the velocity commands that follow it."""
