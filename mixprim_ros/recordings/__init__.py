"""Demonstrations, read from tables and bags."""
