"""Search for a hole with a tool, in position and orientation."""
