"""From a model to a reference that a robot can follow, and from that to its commands."""
