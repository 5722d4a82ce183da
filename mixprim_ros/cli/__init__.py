"""Thin command-line adapters."""
