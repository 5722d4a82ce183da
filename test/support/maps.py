"""Small floor plans for tests of coverage on maps."""

import math

import numpy as np

from benchmarks.map_rig import painted
from mixprim_ros.geometry.grid import Grid

LEFT, RIGHT, DOOR = (0.0, 0.0, 4.0, 3.0), (4.0, 0.0, 8.0, 3.0), (3.95, 0.0, 4.05, 3.0)


def floor(width, height, *walls, resolution=0.05):
    """A room from (0, 0), with a wall around it and a block for each (x0, y0, x1, y1)."""
    free = np.zeros((round(height / resolution), round(width / resolution)), dtype=np.int8)
    room = Grid(np.pad(free, 1, constant_values=100), resolution, (-resolution, -resolution, 0.0))
    return painted(room, *walls)


def two_rooms(door=0.9):
    """The rooms `LEFT` and `RIGHT`, with a door of this width in the middle of the wall between."""
    return floor(8.0, 3.0, (3.95, 0.0, 4.05, 1.5 - door / 2), (3.95, 1.5 + door / 2, 4.05, 3.0))


def longest_standstill(paths):
    """The longest time (s) for which a robot stayed within 10 cm."""
    longest = 0.0
    for track in paths.positions.transpose(1, 0, 2).tolist():
        since, anchor = paths.times[0], track[0]
        for time, position in zip(paths.times, track, strict=True):
            if math.dist(position, anchor) > 0.1:
                since, anchor = time, position
            longest = max(longest, time - since)
    return longest


def slow_down_jobs(robots, seconds):
    """Let each job's outcome arrive so much later, as from the node's second process."""
    controller, running = robots.controllers[0], []

    def prepare():
        if running and robots.time >= running[0]:
            controller.finish(running.pop()())
            running.clear()
        if job := controller.take_job():
            running.extend([robots.time + seconds, job])

    controller.prepare = prepare
