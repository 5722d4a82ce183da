# A TurtleBot 3 Burger maps a building under slam_toolbox. Nav2 is not needed. See docs/exploring.md.
#   ros2 run laser_filters scan_to_scan_filter_chain --ros-args --params-file THIS_FILE
#   ros2 launch slam_toolbox online_async_launch.py use_sim_time:=false slam_params_file:=THIS_FILE
#   ros2 launch mixprim_ros cover.launch.py params_file:=THIS_FILE
/**/ergodic_controller:
  ros__parameters:
    job: explore
    start_on_activate: false       # wait for the first map, then call ~/start
    rate: 20.0
    global_frame: map
    robot_base_frame: base_footprint
    use_map: true
    use_scan: true
    scan:
      range: 3.5                   # an LDS-01. An LDS-02 sees 8 m
      clear_range: 1.5             # slam_toolbox clears no ray without a return. Near glass: 0.0
    finish:
      return_home: true
    robot:
      model: differential
      radius: 0.13                 # Waffle: 0.25
      clearance: 0.08
      sensor_radius: 0.3           # for a sweep or a search afterwards
      max_speed: 0.2               # the base reaches 0.22, a Waffle 0.26
      max_acceleration: 0.5
      max_angular_speed: 1.0       # faster turns blur the scans
      max_angular_acceleration: 2.0
    pose:
      source: tf                   # slam_toolbox corrects the odometry there
    command:
      type: twist_stamped          # Jazzy. On Humble: twist

# The lidar sends 0.0 for no return. slam_toolbox would match those as points, and ruin its map.
/**/scan_to_scan_filter_chain:
  ros__parameters:
    filter1:
      name: no_return
      type: laser_filters/LaserScanRangeFilter
      params:
        use_message_range_limits: true
        lower_replacement_value: .inf
        upper_replacement_value: .inf

/**/slam_toolbox:
  ros__parameters:
    base_frame: base_footprint
    scan_topic: scan_filtered
    resolution: 0.05
    max_laser_range: 3.4           # just under the lidar's range
    map_update_interval: 1.0       # s. The robot waits for the map at each frontier
    minimum_travel_distance: 0.2   # m between the scans that enter the map
    minimum_travel_heading: 0.3
    minimum_time_interval: 0.2
    loop_search_space_dimension: 2.0  # m. With the usual 8 m it takes one room for the next
    transform_publish_period: 0.02
