"""The parts of the node `trajectory_publisher`."""
