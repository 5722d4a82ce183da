# A simulated robot explores a building that it has no map of, and returns to its start.
# For a real robot, see robots/turtlebot3_explore.yaml. docs/exploring.md explains the job.
/**/ergodic_controller:
  ros__parameters:
    job: explore
    rate: 20.0
    use_map: true                  # the map that a SLAM publishes
    use_scan: true                 # brake for what it does not show yet
    scan:
      range: 3.5                   # m that the lidar sees
    finish:
      return_home: true
    robot:
      model: differential
      radius: 0.2
      max_speed: 0.5

/**/kinematic_simulator:           # the launch argument `map` names the hidden map
  ros__parameters:
    rate: 50.0
    model: differential
    global_frame: map
    start: [1.0, 1.0]              # must be free on the map
    slam: true                     # publish only what the lidar has seen
    scan:
      range: 3.5
