"""Steer a point so that it spends 70% of its time at a bench, and 30% at a door."""

import numpy as np

from mixprim_ros import GaussianMixture, SpectralCoverage

target = GaussianMixture([0.7, 0.3], [[1.0, 3.0], [3.0, 1.0]], [0.1 * np.eye(2), 0.1 * np.eye(2)])
law = SpectralCoverage(target, lower=[0.0, 0.0], upper=[4.0, 4.0], num_basis=10)

path, speed, dt = [np.array([2.0, 2.0])], 1.0, 0.05
for seconds in (10, 60, 300):
    while len(path) * dt < seconds:
        step = speed * dt * law.step(path[-1], dt)
        path.append(np.clip(path[-1] + step, 0.0, 4.0))  # the bare law knows no walls
    share = target.responsibilities(path)[:, 0].mean()
    print(
        f"After {seconds:3} s: {share:.0%} on the bench's side, with a metric of {law.metric:.0e}"
    )
