"""An arm from its URDF: its tool's pose, the joints for a path, and what it would touch."""
