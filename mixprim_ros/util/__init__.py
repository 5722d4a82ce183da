"""Checks, files and the parameter framework, which every other folder may use."""
