"""Demonstrations, prepared for learning."""
