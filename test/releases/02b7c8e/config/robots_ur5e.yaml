# Teach a Universal Robots UR5e under ros2_control. See docs/robots.md.
#   ros2 launch mixprim_ros teach_arm.launch.py params_file:=THIS_FILE model:=MODEL.json
/**/demonstration_recorder:
  ros__parameters:
    source: joint_states
    joints:                        # exactly the controller's, so that a gripper is left out
      [shoulder_pan_joint, shoulder_lift_joint, elbow_joint,
       wrist_1_joint, wrist_2_joint, wrist_3_joint]
    directory: demonstrations

/**/trajectory_publisher:
  ros__parameters:
    controller:
      name: scaled_joint_trajectory_controller
      interface: action            # control_msgs/action/FollowJointTrajectory
    limits:                        # position limits come from robot_description
      velocity: 0.5                # rad/s; the joints reach 3.14
      acceleration: 1.0            # rad/s²; the driver's MoveIt configuration allows 5.0
