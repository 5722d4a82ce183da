"""The parameters of the nodes that record, play and follow a motion."""
