# A TurtleBot 4 sweeps the map that Nav2 serves. See docs/robots.md.
#   ros2 launch mixprim_ros cover.launch.py params_file:=THIS_FILE cmd_vel_topic:=cmd_vel_nav
/**/ergodic_controller:
  ros__parameters:
    start_on_activate: false       # localise the robot, then call ~/start
    rate: 20.0
    global_frame: map
    robot_base_frame: base_link
    use_map: true
    use_scan: true
    target:
      source: uniform
    robot:
      model: differential
      radius: 0.175
      clearance: 0.08
      sensor_radius: 0.4           # set this to the reach of your sensor or tool
      max_speed: 0.26              # its velocity smoother passes 0.26, the base reaches 0.31
      max_acceleration: 0.5
      max_angular_speed: 1.0       # its velocity smoother passes 1.0, the base reaches 1.9
      max_angular_acceleration: 2.0
    pose:
      source: tf                   # amcl_pose comes only after motion
    command:
      type: twist_stamped          # Jazzy. On Humble: twist
