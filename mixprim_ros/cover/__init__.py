"""Cover a space: poses and time in, velocity commands out."""
