"""Run Gazebo against the nodes where `ros_gz_bridge` and `launch` are absent."""
