# Three robots share the target of room.yaml. The launch file gives each its robot_base_frame.
/**/ergodic_controller:
  ros__parameters:
    rate: 25.0
    global_frame: map              # Gazebo's world
    domain:                        # bounds on the centre: the walls stand 0.3 m further out
      lower: [0.3, 0.3]
      upper: [4.7, 3.7]
    target:                        # painted on the floor of models/mixprim_room
      source: gaussians
      gaussians: [bench, door]
      bench: {weight: 0.6, mean: [1.3, 2.7], covariance: [0.20, 0.06, 0.06, 0.10]}
      door: {weight: 0.4, mean: [3.6, 1.4], covariance: [0.10, 0.0, 0.0, 0.20]}
    robot:
      model: differential
      radius: 0.17
      max_speed: 0.5
      max_acceleration: 0.8
      max_angular_speed: 2.0
      max_angular_acceleration: 4.0
    pose:
      source: pose_with_covariance # the localisation's fixes, carried forward by `odom`
    command:
      type: twist                  # as in the bridge's file
    team:
      name: gazebo_room
      separation: 0.45             # m between centres: the robots touch at 0.34
