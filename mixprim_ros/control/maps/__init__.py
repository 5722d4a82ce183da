"""Driving a robot on an occupancy map."""
