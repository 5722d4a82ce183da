"""Plan a sweep: laps along the walls, lanes between them, and viewpoints for what is left."""
