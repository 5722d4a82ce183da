"""Movement primitives and ergodic control for ROS 2."""
