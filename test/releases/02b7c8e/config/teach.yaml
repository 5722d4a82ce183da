# Teach a mobile base a path, and let it drive it. Every key is explained in docs/parameters.md.
# The keys start with /**/ so that they apply in any namespace.

/**/demonstration_recorder:
  ros__parameters:
    source: odometry               # joint_states | odometry | pose | pose_with_covariance
    directory: demonstrations      # relative to where the launch was started

/**/trajectory_publisher:
  ros__parameters:
    model: ""                      # a file from `mixprim fit`; can be set while the node runs
    duration: 0.0                  # s; 0 keeps the demonstrations' duration
    rate: 50.0
    frame_id: odom                 # the frame that the demonstrations were recorded in
    loop: false
    pose:
      source: odometry             # the plan begins with a straight approach from the robot
    limits:                        # per axis, so keep them well below the robot's own
      velocity: 0.15               # m/s
      acceleration: 0.2            # m/s²

/**/trajectory_follower:
  ros__parameters:
    rate: 50.0
    robot:                         # set these to your robot's. Nothing here avoids obstacles
      model: differential          # holonomic | differential
      max_speed: 0.22              # m/s
      max_acceleration: 0.5        # m/s²
      max_angular_speed: 1.5       # rad/s
      max_angular_acceleration: 3.0
    tracking:
      max_error: 0.75              # m; further from the reference, the robot stands still
    pose:
      source: odometry             # odometry | pose | pose_with_covariance | tf
      timeout: 0.5                 # s; an older pose or reference stops the robot
    command:
      type: auto                   # auto | twist | twist_stamped
