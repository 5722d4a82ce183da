"""The map strategy's work off the tick. It changes none of its inputs, and all of it pickles."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mixprim_ros.cover.on_map.jobs.job import Plan, Planner
from mixprim_ros.cover.on_map.map_processing import Survey
from mixprim_ros.cover.on_map.router import Keepaway, Router
from mixprim_ros.cover.on_map.smooth_course import detour, smooth_course
from mixprim_ros.cover.on_map.speed_profile import Course
from mixprim_ros.cover.strategy import World
from mixprim_ros.robot.parameters import RobotParameters
from mixprim_ros.util.types import Array


class Surveyed(NamedTuple):
    """A new survey, and how far (m) along the present course it is `clear`."""

    survey: Survey
    clear: float


def survey_world(surveyor: Callable[[], Survey], ahead: tuple[Array, Array] | None) -> Surveyed:
    """Survey a world, and check the points `ahead` on the present course against it."""
    result = surveyor()
    if ahead is None:
        return Surveyed(result, math.inf)
    points, distances = ahead
    barred = ~result.terrain.passable(points)
    return Surveyed(result, float(distances[barred].min(initial=math.inf)))


def plan_course(
    robot: RobotParameters,
    surveyor: Callable[[], Survey],
    known: Survey,
    start: Array,
    keepaways: list[Keepaway],
    planner: Planner,
) -> Plan | Surveyed:
    """Plan from `start`, or survey anew if the robot was carried to another part of the map."""
    terrain = known.terrain
    if known.part not in terrain.roadmap.parts[terrain.entries(start)]:
        return Surveyed(surveyor(), 0.0)
    return planner(known, Router(known, robot, start, keepaways))


def plan_detour(
    course: Course, robot: RobotParameters, make_way: bool, _: Survey, router: Router
) -> Plan:
    """Plan the way back onto a course, and round all that is in its way.

    If none of it is open, a robot that is to `make_way` for its teammates backs off.
    """
    found = detour(course, router, robot)
    if found is None and make_way and router.hindered and (way := router.retreat()) is not None:
        found = smooth_course(way, 0.1, router, robot)
    return Plan(found)


def start_of(world: World, position: Array, margin: float) -> Array:
    """Return the robot's (x, y): the filtered `position`, unless the world's is far from it."""
    assert world.position is not None
    measured = np.array(world.position[:2])
    return position if math.dist(measured, position) < 2.0 * margin else measured
