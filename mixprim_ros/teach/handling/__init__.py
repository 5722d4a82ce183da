"""Handling things: what is around the robot, the route through it, and the gripper."""
