# A simulated robot shares its time between a bench and a door in a 4 m room.
# docs/parameters.md lists every parameter.
/**/ergodic_controller:
  ros__parameters:
    rate: 50.0                     # commands per second
    num_basis: 10                  # cosines per axis: more resolve finer detail
    global_frame: odom
    domain:                        # bounds on the robot's centre
      lower: [0.0, 0.0]
      upper: [4.0, 4.0]
    target:
      source: gaussians            # gaussians | uniform | model | image | grid
      gaussians: [bench, door]     # each has its group below; a covariance goes row by row
      bench: {weight: 0.6, mean: [1.0, 2.8], covariance: [0.20, 0.06, 0.06, 0.10]}
      door: {weight: 0.4, mean: [2.8, 1.2], covariance: [0.10, 0.0, 0.0, 0.25]}
    robot:
      model: differential          # holonomic | differential: the simulator's must match
      max_speed: 0.5
      max_acceleration: 0.5
      max_angular_speed: 1.5
      max_angular_acceleration: 3.0

/**/kinematic_simulator:
  ros__parameters:
    rate: 50.0
    model: differential
    start: [0.5, 0.5]
    imperfections:                 # try 10.0, 0.1, 0.02 and 0.2
      pose_rate: 0.0               # Hz; zero is every step
      pose_latency: 0.0            # s
      pose_noise: 0.0              # m
      velocity_lag: 0.0            # s
