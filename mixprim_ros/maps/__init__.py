"""Occupancy maps and laser scans, with no notion of coverage."""
