# A simulated robot sweeps all the free space of a map, and watches its scan.
# On a real robot, pass a copy to cover.launch.py with pose.source tf.
# docs/parameters.md lists every parameter.
/**/ergodic_controller:
  ros__parameters:
    rate: 20.0
    use_map: true                  # wait for `map`, take its frame, and keep to its free space
    use_scan: true                 # brake for what the map lacks
    target:
      source: uniform
    robot:
      model: differential
      radius: 0.2                  # m: a disc that holds the robot
      clearance: 0.05              # m kept between that disc and any obstacle
      sensor_radius: 0.5           # m that the sensor or tool covers
      max_speed: 0.5

/**/kinematic_simulator:           # the launch argument `map` names the map
  ros__parameters:
    rate: 50.0
    model: differential
    global_frame: map
    start: [1.0, 1.0]              # must be free on the map
