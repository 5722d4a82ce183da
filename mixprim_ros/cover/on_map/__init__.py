"""Coverage of the free space of an occupancy map."""
