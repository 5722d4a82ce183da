# Simulated robots share one coverage of a 4 m room. /**/ makes the file serve every namespace.
# docs/parameters.md lists every parameter.
/**/ergodic_controller:
  ros__parameters:
    rate: 20.0
    global_frame: odom             # members need the same frame, domain and num_basis
    domain:
      lower: [0.0, 0.0]
      upper: [4.0, 4.0]
    target:
      source: gaussians
      gaussians: [bench, door]
      bench: {weight: 0.6, mean: [1.0, 2.8], covariance: [0.20, 0.06, 0.06, 0.10]}
      door: {weight: 0.4, mean: [2.8, 1.2], covariance: [0.10, 0.0, 0.0, 0.25]}
    robot:
      model: differential
      max_speed: 0.5
    team:
      name: room                   # robots with the same name find each other
      separation: 0.4              # m between centres

/**/kinematic_simulator:           # the launch file spreads the starts over the domain
  ros__parameters:
    rate: 50.0
    model: differential
