# Cover a box with a real robot. Set the frame, the domain and the robot before the first run.
# docs/parameters.md lists every parameter.
/**/ergodic_controller:
  ros__parameters:
    start_on_activate: false       # nothing moves until ~/start
    rate: 50.0                     # commands per second
    num_basis: 10                  # cosines per axis: more resolve finer detail
    global_frame: odom             # the frame of the domain and the target. Odometry drifts:
                                   # for long runs use map, with pose.source tf
    domain:                        # bounds on the robot's centre: leave room for its radius
      lower: [-1.0, -1.0]
      upper: [1.0, 1.0]
    target:
      source: uniform              # gaussians | uniform | model | image | grid
    robot:
      model: differential          # holonomic | differential
      max_speed: 0.2               # m/s
      max_acceleration: 0.5        # m/s², no more than the base really delivers
      max_angular_speed: 1.0       # rad/s
      max_angular_acceleration: 2.0
    pose:
      source: odometry             # odometry | pose | pose_with_covariance | tf
      timeout: 0.5                 # s: an older pose stops the robot
    command:
      type: auto                   # auto | twist | twist_stamped
