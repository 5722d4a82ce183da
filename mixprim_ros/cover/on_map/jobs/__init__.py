"""Where to go next: one file for each value of the parameter `job`."""
