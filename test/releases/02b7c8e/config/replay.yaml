# For replay.launch.py. Best, give it the file that the robot ran with: params_file:=my.yaml.
# Here, a bag is held against even coverage of a square of 20 m around the origin.
/**/ergodic_controller:
  ros__parameters:
    rate: 20.0
    domain:                  # poses more than 0.5 m outside it do not count
      lower: [-10.0, -10.0]
      upper: [10.0, 10.0]
    target:
      source: uniform
    robot:
      model: holonomic
      max_speed: 2.0         # poses that move much faster are taken as jumps, and do not count
    pose:
      timeout: 2.0           # longer than the bag's longest wait for a pose
