"""Teach a velocity field two ways to one goal, and integrate it from starts all around."""

import numpy as np
from matplotlib.figure import Figure

from mixprim_ros import VelocityField

left = np.linspace(1.0, 0.0, 100)[:, None] ** 2
hook = left * np.hstack([np.cos(4.0 * left), np.sin(4.0 * left)])
bow = np.hstack([left, -0.4 * np.sin(np.pi * left)])
paths = [size * way for way in (hook, bow) for size in (0.93, 1.0, 1.07)]
field = VelocityField.fit(paths, bayesian=True)

points = [np.random.default_rng(0).uniform(-1.2, 1.2, (30, 2))]
for _ in range(600):
    points.append(points[-1] + 0.005 * field.velocity(points[-1]))
print(f"All 30 starts end within {np.abs(points[-1] - field.goal).max():.1g} of the goal")

figure = Figure()
axes = figure.subplots(subplot_kw={"aspect": "equal"})
axes.plot(*np.transpose(paths), color="0.8", linewidth=6)
axes.plot(*np.transpose(points, (2, 0, 1)), linewidth=1)
figure.savefig("two_ways.png")
print("Wrote two_ways.png")
