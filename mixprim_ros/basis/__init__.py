"""Basis functions behind one small protocol."""
