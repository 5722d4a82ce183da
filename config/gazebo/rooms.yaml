# One robot covers four rooms, on resource/gazebo/maps/rooms.yaml.
/**/ergodic_controller:
  ros__parameters:
    rate: 25.0
    global_frame: map              # Gazebo's world
    robot_base_frame: robot/base_footprint
    use_map: true
    use_scan: true                 # the map lacks the crates of worlds/rooms.sdf
    scan:
      range: 3.5                   # as the rover's lidar
    target:
      source: uniform
    robot:
      model: differential
      radius: 0.17
      max_speed: 0.5
      max_acceleration: 0.8
      max_angular_speed: 2.0
      max_angular_acceleration: 4.0
      clearance: 0.08
      sensor_radius: 0.5
    pose:
      source: tf
    command:
      type: twist                  # as in the bridge's file
