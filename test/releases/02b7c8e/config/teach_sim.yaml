# Play a model on a simulated robot. Every key is explained in docs/parameters.md.

/**/demonstration_recorder:
  ros__parameters:
    source: odometry
    directory: demonstrations      # relative to where the launch was started

/**/trajectory_publisher:
  ros__parameters:
    # The launch argument `model` sets the file.
    duration: 0.0                  # s; 0 keeps the model's. An untimed model needs one
    rate: 50.0
    frame_id: odom
    loop: false
    start_on_activate: true        # on a real robot, leave this false and call ~/start
    pose:
      source: odometry             # the plan begins with a straight approach from the robot
    limits:                        # per dimension; a faster plan is slowed where it must be
      velocity: 0.5
      acceleration: 0.5

/**/trajectory_follower:
  ros__parameters:
    rate: 50.0
    robot:
      model: holonomic             # holonomic follows a full pose; differential a planar path
      max_speed: 1.0               # m/s
      max_acceleration: 1.5        # m/s²
      max_angular_speed: 2.0       # rad/s
      max_angular_acceleration: 4.0
    command:
      type: auto                   # auto | twist | twist_stamped

/**/kinematic_simulator:
  ros__parameters:
    model: holonomic               # the same as robot.model above
    start: [0.0, 0.0]              # m
