"""Learn a pose from a data set in millimetres and degrees, whose takes lie either side of ±180°."""

import numpy as np

from mixprim_ros import ProMP, read_demonstrations

times = np.linspace(0.0, 4.0, 81)
ramp = (1.0 - np.cos(np.pi * times / 4.0))[:, None] / 2.0
positions = [[400.0, -100.0, 300.0] + ramp * [200.0, reach, 0.0] for reach in (290.0, 310.0)]
angles = [[roll, 0.0, 0.0] + ramp * [0.0, 0.0, 90.0] for roll in (178.0, -178.0)]
np.savez("takes.npz", t=times, ee_pos=positions, ee_rpy=angles)

demonstrations = read_demonstrations("takes.npz", units="mm,deg", notify=print)
model = ProMP.fit(demonstrations).in_si()
for name, start, end in zip(model.names, *model.mean([0.0, 1.0]), strict=True):
    print(f"{name:>2} goes from {start:6.3f} to {end:6.3f}")
