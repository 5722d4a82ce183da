# The scenes need Gazebo, and run only when their folder is named: `make test-gazebo` does that.
collect_ignore = ["scenes"]
