"""Robots that share their coverage, with no master."""
