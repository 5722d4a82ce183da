# Teach a simulated arm. Every key is explained in docs/parameters.md.

/**/demonstration_recorder:
  ros__parameters:
    source: joint_states
    directory: demonstrations      # relative to where the launch was started

/**/trajectory_publisher:
  ros__parameters:
    controller:
      name: joint_trajectory_controller
      interface: topic             # action works too, where control_msgs is installed
    limits:
      velocity: 0.5                # rad/s
      acceleration: 1.0            # rad/s²

/**/kinematic_simulator:
  ros__parameters:
    model: arm
    arm:
      joints: [shoulder, elbow, wrist]
      controller: joint_trajectory_controller
      lag: 0.03                    # s
      speed_scaling: 1.0           # the speed slider: set it while the arm moves
