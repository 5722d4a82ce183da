"""The ROS side of `trajectory_publisher`."""
