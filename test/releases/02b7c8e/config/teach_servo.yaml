# Play a pose model on an arm under MoveIt Servo. Give this file to teach.launch.py, with
# cmd_vel_topic:=/servo_node/delta_twist_cmds. docs/teaching.md says how to set Servo up.
# Replace base_link by Servo's planning frame, and tool0 by the tip of its move group.

/**/demonstration_recorder:
  ros__parameters:
    source: pose                   # the tool's PoseStamped in base_link, on the topic `pose`
    directory: demonstrations

/**/trajectory_publisher:
  ros__parameters:
    model: ""                      # a file from `mixprim fit`; can be set while the node runs
    rate: 100.0
    frame_id: base_link
    robot_base_frame: tool0
    pose:
      source: tf                   # the plan begins with a straight approach from the tool
    limits:                        # per dimension. A quaternion's rate is half the turn rate
      velocity: 0.1
      acceleration: 0.3

/**/trajectory_follower:
  ros__parameters:
    rate: 100.0                    # Servo drops a command that is 0.1 s old
    global_frame: base_link
    robot_base_frame: tool0
    robot:
      model: holonomic
      max_speed: 0.25              # m/s
      max_acceleration: 1.0        # m/s²
      max_angular_speed: 0.8       # rad/s
      max_angular_acceleration: 3.0
    tracking:
      max_error: 0.1               # m; Servo slows down near singularities and obstacles
    pose:
      source: tf
    command:
      type: twist_stamped
      frame: world                 # Servo takes a twist in its planning frame as it is
