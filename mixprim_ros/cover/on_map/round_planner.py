"""The work of planning a round's course. It runs off the tick, and changes none of its inputs."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from mixprim_ros.cover.on_map.map_processing import Survey
from mixprim_ros.cover.on_map.pure_pursuit import bend_cut
from mixprim_ros.cover.on_map.reachable_target import Region
from mixprim_ros.cover.on_map.router import Router
from mixprim_ros.cover.on_map.smooth_course import smooth_course
from mixprim_ros.cover.on_map.speed_profile import (
    Course,
    divide_line,
    make_course,
)
from mixprim_ros.cover.on_map.time_deficit import Demand, next_round, set_spots_apart
from mixprim_ros.cover.on_map.tour import TourPlanner
from mixprim_ros.cover.on_map.work_split import own_share
from mixprim_ros.geometry.grid import Grid
from mixprim_ros.maps import raster
from mixprim_ros.maps.free_space import TRACKING_ROOM
from mixprim_ros.robot.parameters import RobotParameters
from mixprim_ros.util.types import Array

_MOST_SWATHS = 1500  # squares as wide as a pass, that one tour serves: the nearest come first
_ELSEWHERE = 2.0  # times what the robot's own side is owed, from which on it goes to another
_WELL_INSIDE = 0.5  # m
_CUT = 0.2  # m
_OUTSIDE = 0.02  # of the target's typical height, below which a place only lies on the way


class Request(NamedTuple):
    """What a course is planned from.

    Attributes:
        spent: The time (s) that each member of the team has spent.
        teammates: The (x, y) of those that share the work, shape (N, 2).
        transit: The time (s) that recent courses lost between the target's parts.
        number: Counts plans from 1. It seeds them, so that no mistake repeats for ever.
    """

    spent: list[Grid]
    teammates: Array
    transit: float
    number: int


def plan_round(
    survey: Survey, router: Router, robot: RobotParameters, request: Request
) -> tuple[Course | None, float]:
    """Return the next round's course, if there is anywhere to go, and its time (s) in transit."""
    roomy = router.roomy()
    course = _Planning(survey, router, robot, request).way_to_another_side(roomy)
    course = course or _Planning(survey, roomy, robot, request).plan()
    if course is None and roomy.start is None:  # all of it is an aisle, too slim for a pursuit
        course = _Planning(survey, router, robot, request).plan()
        course = course and smooth_course(course.points, _CUT, router, robot)
    if course is None or survey.region.even:
        return course, 0.0
    return course, _transit(course, survey.region, robot)


def time_on(region: Region, spent: list[Grid]) -> Array:
    """Return the time (s) of all these grids together, on the region's cells."""
    return np.sum([raster.rebinned(grid, region.density).values for grid in spent], axis=0)


def _transit(course: Course, region: Region, robot: RobotParameters) -> float:
    inside = region.height * region.area > _OUTSIDE
    near = raster.near(inside, region.reach / region.density.resolution)
    rows, columns = np.rint(region.density.to_cells(course.points[1:])).astype(np.intp).T
    away = ~near[rows.clip(0, len(near) - 1), columns.clip(0, near.shape[1] - 1)]
    return float(np.diff(course.distances)[away].sum()) / robot.max_speed


class _Planning:
    def __init__(
        self, survey: Survey, router: Router, robot: RobotParameters, request: Request
    ) -> None:
        self._terrain, self._region, self._router = survey.terrain, survey.region, router
        self._robot, self._request, self._roadmap = robot, request, survey.terrain.roadmap

    def plan(self) -> Course | None:
        router, start = self._router, self._router.start
        if start is None:
            return None
        nodes = self._in_the_zone(router.nodes)
        demand, rests = set_spots_apart(self._region, self._own_demand(start, nodes)[0])
        path: Array | None = None
        if demand.worth.any() or rests.any():
            path = self._tour(start, nodes, demand.worth, self._region.spots[rests > 0.0])
        elif router.hindered:
            path = router.retreat()
        return None if path is None else self._drive(path, demand.seconds, rests)

    def way_to_another_side(self, roomy: Router) -> Course | None:
        """Return a course through gaps that the `roomy` router shuns, if most is owed behind them.

        A round's pursuit needs more room than such gaps leave, so it stays on one side of them.
        """
        router, sides = self._router, roomy.sides
        nodes = router.nodes[self._roadmap.clearances[router.nodes] >= roomy.least]
        if router.start is None or len(nodes) <= len(roomy.nodes):
            return None
        seconds = self._own_demand(router.start, self._in_the_zone(nodes))[1]
        owed, own = np.bincount(sides, seconds), seconds[roomy.nodes].sum()
        if owed.max() <= _ELSEWHERE * own:
            return None
        goals = np.flatnonzero((sides == owed.argmax()) & (seconds > 0.0))
        far = goals[np.argsort(router.distances[goals])]
        goal = far[np.argmax(router.distances[far] >= router.distances[far[0]] + _WELL_INSIDE)]
        way = router.way_to(self._roadmap.points[goal])
        return None if way is None else smooth_course(way, _CUT, router, self._robot)

    def _in_the_zone(self, nodes: Array) -> Array:
        inside = nodes[self._router.in_zone(self._roadmap.points[nodes])]
        return inside if len(inside) else nodes

    def _tour(self, start: int, nodes: Array, worth: Array, spots: Array) -> Array:
        """Return the (x, y) of a tour that passes what is worth it, and leads to each spot."""
        region, number = self._region, self._request.number
        reach = region.reach - min(bend_cut(self._robot), 0.1 * region.reach)
        wanted = replace(region.density, values=worth)
        points = self._roadmap.points[nodes]
        musts = nodes[[np.argmin(np.hypot(*(points - spot).T)) for spot in spots]]
        planner = TourPlanner(self._roadmap, self._router.graph, self._router.room, wanted, reach)
        return planner.plan(start, nodes, musts, thorough=number == 1, seed=number)

    def _own_demand(self, start: int, nodes: Array) -> tuple[Demand, Array]:
        """Return the part of the round that this robot can reach, and that falls to it.

        The second result is its time (s) again, for each of the roadmap's nodes.
        """
        region, request, roadmap = self._region, self._request, self._roadmap
        cells, distances = region.density, self._router.distances
        numbers = np.full(cells.values.shape, -1)
        numbers[tuple(np.rint(cells.to_cells(roadmap.points[nodes])).astype(np.intp).T)] = nodes
        gaps, nearest = ndimage.distance_transform_edt(numbers < 0, return_indices=True)
        owners, servable = numbers[tuple(nearest)], gaps * cells.resolution <= region.reach
        spent = time_on(region, request.spent)
        team = np.append(start, self._router.teammates_nodes(request.teammates))
        speed, transit = self._robot.max_speed, request.transit
        worth, seconds = next_round(region, spent, servable, speed, transit, roadmap.points[team])
        wanted = worth > 0.0
        work = np.bincount(owners[wanted], seconds[wanted], len(distances))
        mine = work > 0.0
        if len(team) > 1:
            graph = roadmap.graph(roadmap.lengths)
            mine = own_share(graph, roadmap.points, team, work)
        order = np.argsort(distances, kind="stable")
        areas = np.bincount(owners[wanted], minlength=len(distances)) * mine * cells.resolution**2
        mine[order[np.cumsum(areas[order]) > _MOST_SWATHS * (2.0 * region.reach) ** 2]] = False
        return Demand(worth * mine[owners], seconds * mine[owners]), work * mine

    def _drive(self, corners: Array, owed: Array, spot_times: Array) -> Course:
        """Return the course through `corners` that spends the time (s) owed to cells and spots."""
        region, clearance = self._region, self._terrain.clearance
        places, seconds = region.density.to_world(np.argwhere(owed > 0.0)), owed[owed > 0.0]
        rests = np.zeros(len(corners))
        for spot, time in zip(region.spots, spot_times, strict=True):
            if time:
                corners, rests = self._with_rest(corners, rests, spot, time)
        corners, rests = self._from_the_robot(corners, rests)
        points, halts = divide_line(corners, rests)
        gaps, nearest = cKDTree(points).query(places, distance_upper_bound=1.5 * region.reach)
        passed = np.isfinite(gaps)
        asked = np.bincount(nearest[passed], seconds[passed], len(points)).astype(float)
        return make_course(points, halts, asked, clearance, self._robot)

    def _with_rest(
        self, corners: Array, rests: Array, spot: Array, time: float
    ) -> tuple[Array, Array]:
        """Return the corners with a rest on a spot, or as near to it as the robot can come."""
        at = int(np.hypot(*(corners - spot).T).argmin())
        clear = self._terrain.clearance.along(corners[at, None], spot[None])[0]
        if (
            clear < self._terrain.keep + TRACKING_ROOM
            or self._router.spare_room(spot[None])[0] < 0.0
        ):
            return corners, rests + time * (np.arange(len(rests)) == at)
        count = 1 if at == len(corners) - 1 else 2  # on the way, it comes back to the corner
        corners = np.insert(corners, at + 1, [spot, corners[at]][:count], axis=0)
        return corners, np.insert(rests, at + 1, [time, 0.0][:count])

    def _from_the_robot(self, corners: Array, rests: Array) -> tuple[Array, Array]:
        """Return the corners from the robot on, without those that are only a step aside."""
        here, first = self._router.position[None], corners[:4]
        clear = self._terrain.clearance.along(here, first) >= self._terrain.keep + TRACKING_ROOM
        clear &= self._router.leads_clear(first) & (np.cumsum(rests[:4]) == rests[:4])
        skipped = np.flatnonzero(clear).max(initial=0)
        return np.vstack([here, corners[skipped:]]), np.append(0.0, rests[skipped:])
