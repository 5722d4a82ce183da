# A MarkerArray for trajectory_publisher/obstacles. Type 1 is a box.
markers:
  - header: {frame_id: world}      # the wall of worlds/pick.sdf
    ns: wall
    type: 1
    pose: {position: {x: 0.38, y: 0.0, z: 0.081}}
    scale: {x: 0.24, y: 0.03, z: 0.16}
    color: {r: 0.8, g: 0.2, b: 0.2, a: 1.0}
  - header: {frame_id: tool}       # in the tool's frame: the thing that the gripper holds
    ns: block
    type: 1
    pose: {position: {x: 0.0, y: 0.0, z: 0.0}}
    scale: {x: 0.06, y: 0.04, z: 0.06}   # the block is 0.04 m wide, but may turn in the fingers
    color: {r: 0.95, g: 0.8, b: 0.1, a: 0.3}
