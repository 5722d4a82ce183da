# A simulated tool searches in free space. It touches nothing, so call ~/found to end the search.

/**/pose_search:
  ros__parameters:
    start_on_activate: true        # on a real robot, leave this false and call ~/start
    pose:
      source: odometry
    uncertainty:
      position: [0.004, 0.004, 0.001]
      angle: 0.02
    tolerance:
      position: 0.003
      angle: 0.05

/**/kinematic_simulator:
  ros__parameters:
    start: [0.4, 0.0, 0.2]
    robot_base_frame: tool0
    command:
      type: twist_stamped
      frame: world
