"""Poses and time in, commands out. No ROS."""
