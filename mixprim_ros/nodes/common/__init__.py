"""What every node shares: its lifecycle, status, parameters, poses and commands."""
