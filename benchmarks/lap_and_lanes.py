"""A plain sweep to compare with: one lap along every wall, then lanes, the nearest one next.

It is a job like any other, so the same code drives it within the same limits.
"""

import functools
import math

import numpy as np
from scipy import ndimage

from mixprim_ros.cover.on_map.jobs.job import Job, Plan
from mixprim_ros.cover.on_map.smooth_course import smooth_course
from mixprim_ros.cover.on_map.sweep.laps import wall_lines
from mixprim_ros.cover.strategy import Ending
from mixprim_ros.geometry.polyline import divided, simplified
from mixprim_ros.maps.free_space import holds
from mixprim_ros.util.reason import Reason

STRAIGHT = 0.03  # m by which a lap may leave the wall's outline


class LapAndLanes(Job):
    """Drives one course, and ends."""

    tight, planned = True, False

    def planner(self, situation):
        if self.planned:
            return lambda *_: Plan(None)
        self.planned = True
        return functools.partial(plan, self.parameters.robot)

    def adopt(self, plan, situation):
        if plan.course is None and situation.ahead is None:
            return Ending("succeeded", Reason("swept", "the course is driven"))
        return None


def plan(robot, survey, router):
    """Return the whole course."""
    radius, terrain = robot.sensor_radius, survey.terrain
    outlines = wall_lines(terrain, survey.floor.places.values)
    corners, cuts, node = [router.position[None]], [[0.0]], router.start

    def drive(line, cut):
        nonlocal node
        entry, exit_ = router.nodes_at(line[[0, -1]])
        if min(entry, exit_) >= 0:
            way = router.way(corners[-1][-1], line[0], (node, entry))[1:-1]
            corners.extend([way, line])
            cuts.extend([[0.3] * len(way), [cut] * len(line)])
            node = exit_

    while outlines:
        gaps = [np.hypot(*(line[:-1] - corners[-1][-1]).T) for line in outlines]
        nearest = min(range(len(gaps)), key=lambda index: gaps[index].min())
        ring = np.roll(outlines.pop(nearest)[:-1], -gaps[nearest].argmin(), axis=0)
        drive(simplified(np.vstack([ring, ring[0]]), STRAIGHT, router.clear), 0.012)
    angles = np.arange(0.0, math.pi, math.pi / 36)
    ends = min((lanes(survey, radius, angle) for angle in angles), key=len)
    while len(ends):
        gaps = np.linalg.norm(ends - corners[-1][-1], axis=2)
        lane, end = np.unravel_index(gaps.argmin(), gaps.shape)
        drive(ends[lane, :: 1 - 2 * end], 0.4 * radius)
        ends = np.delete(ends, lane, axis=0)
    return Plan(smooth_course(np.vstack(corners), np.concatenate(cuts), router, robot))


def lanes(survey, radius, angle):
    """Return the two ends of each lane over what the laps leave, shape (N, 2, 2)."""
    terrain, floor = survey.terrain, survey.floor
    axes = np.array([[math.cos(angle), math.sin(angle)], [-math.sin(angle), math.cos(angle)]])
    places = floor.cells.to_world(np.argwhere(floor.cells.values))
    inner = places[terrain.clearance.of(places) > terrain.least + radius] @ axes.T
    spacing, found = 2.0 * radius - max(0.5 * (terrain.keep - terrain.radius), 0.016), []
    if not len(inner):
        return np.empty((0, 2, 2))
    (left, low), (right, high) = inner.min(axis=0), inner.max(axis=0)
    for middle in np.arange(low + 0.5 * spacing, high + 0.5 * spacing, spacing):
        line = divided(np.array([[left, middle], [right, middle]]), 0.05)[0]
        beside = inner[np.abs(inner[:, 1] - middle) <= 0.5 * spacing, 0]
        needed = np.zeros(len(line), dtype=bool)
        needed[np.searchsorted(line[:, 0], beside).clip(max=len(line) - 1)] = True
        needed, line = ndimage.binary_dilation(needed), line @ axes
        needed &= holds(floor.places, line) & (terrain.clearance.of(line) > terrain.least + 0.01)
        edges = np.flatnonzero(np.diff(needed, prepend=False, append=False)).reshape(-1, 2)
        found += [line[[first, end - 1]] for first, end in edges if end - first > 4]
    return np.reshape(found, (-1, 2, 2))
