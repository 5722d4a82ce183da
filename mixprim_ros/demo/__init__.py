"""The parts of `mixprim demo` that need no ROS."""
