"""Learn from three reaches which object matters when, and reach for a cup in a new place."""

import numpy as np

from mixprim_ros import Demonstration, FramedProMP

phases = np.linspace(0.0, 1.0, 100)[:, None]
names = ("x", "y", "cup.x", "cup.y", "cup.yaw")


def reach(x, y, yaw):
    """Return a take from the origin that comes to the cup along the cup's own x axis."""
    cup, handle = np.array([x, y]), 0.2 * np.array([np.cos(yaw), np.sin(yaw)])
    path = 3 * (1 - phases) * phases**2 * (cup - handle) + phases**3 * cup
    return Demonstration(np.hstack([path, np.tile([x, y, yaw], (100, 1))]), names)


takes = [reach(0.5, 0.1, 0.0), reach(0.4, -0.2, -0.6), reach(0.6, 0.3, 0.5)]
model = FramedProMP.fit(takes, frames=["cup"])
print(
    "The cup's weight at the phases 0, 0.5 and 1:", model.frame_weights([0, 0.5, 1]).round(2).T[0]
)

before, end = model.placed({"cup": [0.3, 0.4, 1.2]}).mean([0.97, 1.0])
heading = np.arctan2(*(end - before)[::-1])
print(
    f"For a cup at (0.3, 0.4) with a yaw of 1.2, it ends at {end.round(3)}, heading {heading:.2f}"
)
