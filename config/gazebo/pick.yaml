# An arm puts a block in a tray. The launch file gives the model and the URDF.
/**/trajectory_publisher:
  ros__parameters:
    rate: 25.0
    frame_id: world
    kinematics:
      tool: tool
    controller:
      name: arm_controller
    gripper:
      name: gripper_controller/gripper_cmd
      dimension: gripper
    obstacles:
      clearance: 0.03
    limits:
      velocity: 1.5
      acceleration: 4.0
