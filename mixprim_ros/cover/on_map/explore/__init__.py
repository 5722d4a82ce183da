"""Where to drive, so that a SLAM's map grows."""
