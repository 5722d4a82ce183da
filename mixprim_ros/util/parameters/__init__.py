"""Declare each parameter once, and read its value from ROS or from YAML."""
