# Find a hole with a peg, under MoveIt Servo or a Cartesian controller. docs/insertion.md says how
# to choose these. Replace base_link by the planning frame, and tool0 by a frame at the peg's tip.

/**/pose_search:
  ros__parameters:
    model: ""                      # empty: search around where the tool is at ~/start
    global_frame: base_link
    robot_base_frame: tool0
    pose:
      source: tf
    timeout: 120.0                 # s
    uncertainty:                   # standard deviations, in the tool's axes
      position: [0.003, 0.003, 0.0]
      angle: [0.02, 0.02, 0.0]     # a round peg may be turned about its axis at will
    tolerance:
      position: 0.0005             # m: half of the play
      angle: 0.07                  # rad
    insertion:
      axis: [0.0, 0.0, 1.0]
      depth: 0.02                  # m beyond the target
    force:
      press: 5.0                   # N
      limit: 15.0
