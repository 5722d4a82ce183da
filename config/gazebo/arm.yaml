# An arm repeats a sweep. The launch file gives the model, and the URDF with the position limits.
/**/trajectory_publisher:
  ros__parameters:
    rate: 50.0
    loop: true
    controller:
      name: arm_controller
      interface: topic             # Gazebo's own controller has no action
      interpolates: false          # and it steps from point to point
    limits:
      velocity: 1.0
      acceleration: 2.0
