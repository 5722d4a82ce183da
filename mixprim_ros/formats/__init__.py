"""Kept for users' copies of `cover_team.launch.py`, which import from here."""
