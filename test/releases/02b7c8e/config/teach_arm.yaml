# Teach an arm in joint space, and play it on a joint_trajectory_controller.
# Every key is explained in docs/parameters.md.

/**/demonstration_recorder:
  ros__parameters:
    source: joint_states
    # joints: [joint_1, joint_2]   # by default all. The model needs exactly the controller's
    directory: demonstrations      # relative to where the launch was started

/**/trajectory_publisher:
  ros__parameters:
    model: ""                      # a file from `mixprim fit`; can be set while the node runs
    duration: 0.0                  # s; 0 keeps the demonstrations' duration
    rate: 50.0
    loop: false
    controller:
      name: joint_trajectory_controller   # as in `ros2 control list_controllers`
      interface: action            # action reports the outcome; topic does not
    limits:                        # one number, or one per joint in the model's order
      velocity: 0.5                # rad/s; begin slowly
      acceleration: 1.0            # rad/s²
      # Position limits come from the topic robot_description, and from these:
      # lower: [-3.0, -1.5]
      # upper: [3.0, 1.5]
    pose:
      timeout: 0.5                 # s; older joint states forbid a start, and brake the arm
