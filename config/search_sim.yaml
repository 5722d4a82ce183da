# A simulated robot searches a flat for a lost thing. docs/searching.md explains the job.
/**/ergodic_controller:
  ros__parameters:
    job: search
    rate: 20.0
    use_map: true                  # or a box: domain.lower and domain.upper
    use_scan: true
    search:
      detection_rate: 0.7          # 1/s: a thing in sight is found within 1 s half of the time
    target:                        # where the thing may be
      gaussians: [desk, sofa, anywhere]
      desk: {weight: 0.5, mean: [2.0, 4.5], covariance: [0.4, 0.0, 0.0, 0.4]}
      sofa: {weight: 0.3, mean: [7.0, 1.5], covariance: [0.6, 0.0, 0.0, 0.4]}
      anywhere: {weight: 0.4, mean: [4.5, 3.0], covariance: [16.0, 0.0, 0.0, 9.0]}
    robot:
      model: differential
      radius: 0.2
      sensor_radius: 1.0           # m that the detector sees
      max_speed: 0.5

/**/kinematic_simulator:           # the launch argument `map` names the map
  ros__parameters:
    rate: 50.0
    model: differential
    global_frame: map
    start: [1.0, 1.0]              # must be free on the map
    thing:                         # it is published on `detection` once it is seen
      place: [7.6, 0.8]
      range: 1.0
      rate: 0.7
