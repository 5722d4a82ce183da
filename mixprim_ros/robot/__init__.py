"""What both jobs know of a robot: its measured state, how it drives, and a simulated one."""
