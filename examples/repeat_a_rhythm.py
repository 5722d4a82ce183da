"""Find the period of a wiping motion in one noisy recording, and learn a cycle with no seam."""

import numpy as np

from mixprim_ros import Demonstration, FourierSeries

times = np.arange(0.0, 6.0, 0.02)
angle = 2.0 * np.pi * times / 1.3
wiping = np.column_stack([0.2 * np.cos(angle), 0.05 * np.sin(2.0 * angle)])
wiping += np.random.default_rng(0).normal(0.0, 0.002, wiping.shape)

model = FourierSeries.fit([Demonstration(wiping, ("x", "y"), times)])
model.save("wipe.json")  # trajectory_publisher repeats it with `loop: true`
start, end = model.mean([0.0, 1.0])
print(f"A cycle takes {model.duration:.2f} s, and closes to {np.linalg.norm(end - start):.0e} m")
