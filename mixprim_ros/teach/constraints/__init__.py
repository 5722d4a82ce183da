"""The most likely motion that keeps to a list of constraints. Each kind has a file."""
