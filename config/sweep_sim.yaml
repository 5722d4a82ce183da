# A simulated robot passes its tool over the whole floor once. docs/sweeping.md explains the job.
/**/ergodic_controller:
  ros__parameters:
    job: sweep
    rate: 20.0
    use_map: true                  # wait for `map`, and keep to its free space
    use_scan: true                 # brake for what the map lacks
    robot:
      model: differential
      radius: 0.2                  # m: a disc that holds the robot
      sensor_radius: 0.5           # m that the tool or sensor covers
      max_speed: 0.5

/**/kinematic_simulator:           # cover_map.launch.py's argument `map` names the map
  ros__parameters:
    rate: 50.0
    model: differential
    global_frame: map
    start: [1.0, 1.0]              # must be free on the map
