"""The work of planning a round's course. It runs off the tick, and changes none of its inputs."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.sparse import csgraph
from scipy.spatial import cKDTree

from mixprim_ros.cover.on_map.map_processing import Survey
from mixprim_ros.cover.on_map.pure_pursuit import bend_cut
from mixprim_ros.cover.on_map.speed_profile import (
    Course,
    divide_line,
    make_course,
    speed_near_walls,
)
from mixprim_ros.cover.on_map.time_deficit import Demand, next_round, set_spots_apart
from mixprim_ros.cover.on_map.tour import TourPlanner
from mixprim_ros.cover.on_map.work_split import own_share
from mixprim_ros.geometry.grid import Grid
from mixprim_ros.maps import raster
from mixprim_ros.maps.free_space import ROOMY, TRACKING_ROOM
from mixprim_ros.maps.shortest_paths import Network
from mixprim_ros.robot.parameters import RobotParameters
from mixprim_ros.util.types import Array

_MOST_SWATHS = 1500  # squares as wide as a pass, that one tour serves: the nearest come first
_SHUNNING = 0.1  # the extra cost of driving right along a wall
_RETREAT = 1.5  # m that a robot drives to make way
_OUTSIDE = 0.02  # of the target's typical height, below which a place only lies on the way


class Keepaway(NamedTuple):
    """Points (x, y), shape (N, 2), from which a course stays `distance` (m)."""

    points: Array
    distance: float


class Request(NamedTuple):
    """What a course is planned from.

    Attributes:
        position: The robot's (x, y).
        spent: The time (s) that each member of the team has spent.
        teammates: The (x, y) of those that share the work, shape (N, 2).
        keepaways: What stands in the way at present.
        transit: The time (s) that recent courses lost between the target's parts.
        number: Counts plans from 1. It seeds them, so that no mistake repeats for ever.
    """

    position: Array
    spent: list[Grid]
    teammates: Array
    keepaways: list[Keepaway]
    transit: float
    number: int


class Plan(NamedTuple):
    """A course, or None if there is nowhere to go for now, and its time (s) in transit."""

    course: Course | None
    transit: float = 0.0


def plan_course(survey: Survey, robot: RobotParameters, request: Request) -> Plan:
    """Return the robot's course for the next round.

    Raises:
        InputError: If the robot is not in free space.
    """
    return _Planning(survey, robot, request).plan()


class _Planning:
    def __init__(self, survey: Survey, robot: RobotParameters, request: Request) -> None:
        self._terrain, self._region, _ = survey
        self._robot, self._request, self._roadmap = robot, request, survey.terrain.roadmap
        self._keepaways = [(cKDTree(at), far) for at, far in request.keepaways if len(at)]
        self._graph = self._roadmap.graph(self._move_costs())

    def plan(self) -> Plan:
        start = self._entry()
        if start is None:
            return Plan(None)
        distances = csgraph.dijkstra(self._graph, indices=start)
        nodes = np.flatnonzero(np.isfinite(distances))
        demand, rests = set_spots_apart(self._region, self._own_demand(start, nodes, distances))
        if demand.worth.any() or rests.any():
            path = self._tour(start, nodes, demand.worth, self._region.spots[rests > 0.0])
        elif self._keepaways:
            path = self._retreat(start, np.flatnonzero(distances <= _RETREAT))
        else:
            return Plan(None)
        return self._drive(path, demand.seconds, rests)

    def _tour(self, start: int, nodes: Array, worth: Array, spots: Array) -> Array:
        """Return the (x, y) of a tour that passes what is worth it, and leads to each spot."""
        region, number = self._region, self._request.number
        reach = region.reach - min(bend_cut(self._robot), 0.1 * region.reach)
        wanted = replace(region.density, values=worth)
        points = self._roadmap.points[nodes]
        musts = nodes[[np.argmin(np.hypot(*(points - spot).T)) for spot in spots]]
        planner = TourPlanner(self._roadmap, self._graph, self._room, wanted, reach)
        return planner.plan(start, nodes, musts, thorough=number == 1, seed=number)

    def _retreat(self, start: int, nodes: Array) -> Array:
        """Return the way to the one of `nodes` that is furthest from all that is in the way."""
        away = nodes[np.argmax(self._spare_room(self._roadmap.points[nodes]))]
        stops = np.array([start] if away == start else [start, away])
        return self._roadmap.points[Network(self._graph, stops).path(np.arange(len(stops)))]

    def _move_costs(self) -> Array:
        roadmap, robot = self._roadmap, self._robot
        crowding = np.clip((self._terrain.keep + ROOMY - roadmap.clearances) / ROOMY, 0.0, 1.0)
        slowness = robot.max_speed / speed_near_walls(roadmap.clearances, robot)
        slowness += _SHUNNING * crowding
        costs = roadmap.lengths * 0.5 * (slowness[:, None] + slowness[roadmap.neighbours])
        if self._keepaways:
            near = np.flatnonzero(self._spare_room(roadmap.points) < 4.0 * roadmap.spacing)
            starts, ends = roadmap.points[near, None], roadmap.points[roadmap.neighbours[near]]
            for share in np.linspace(0.0, 1.0, 7):
                rows, moves = np.nonzero(self._spare_room(starts + share * (ends - starts)) < 0.0)
                costs[near[rows], moves] = np.inf
                costs[roadmap.neighbours[near[rows], moves], (moves + 8) % 16] = np.inf
        return costs

    def _room(self, points: Array) -> Array:
        """Return the `_spare_room` of points, or that from the walls if it is less."""
        walls = self._terrain.clearance.of(points) - (self._terrain.keep + TRACKING_ROOM)
        return np.minimum(walls, self._spare_room(points))

    def _spare_room(self, points: Array) -> Array:
        """Return how much further (m) from everything in the way each point is than it must be."""
        room = np.full(points.shape[:-1], np.inf)
        for tree, distance in self._keepaways:
            room = np.minimum(
                room, tree.query(points, distance_upper_bound=distance + 3.0)[0] - distance
            )
        return room

    def _leads_clear(self, ends: Array) -> Array:
        """Say for each end whether the line to it keeps away, or comes no closer than it starts."""
        here = self._request.position
        lines = here + np.linspace(0.0, 1.0, 21)[:, None, None] * (ends - here)
        room = self._spare_room(lines)
        return room.min(axis=0) >= np.minimum(room[0] - 1e-9, 0.0)

    def _entry(self) -> int | None:
        """Return the node at which to join the roadmap, or None if all ways there are blocked."""
        roadmap = self._roadmap
        nodes = self._terrain.entries(self._request.position)
        nodes = nodes[roadmap.parts[nodes] == self._region.part]
        points = roadmap.points[nodes]
        nodes = nodes[self._leads_clear(points) & (self._spare_room(points) >= 0.0)]
        return int(nodes[0]) if len(nodes) else None

    def _own_demand(self, start: int, nodes: Array, distances: Array) -> Demand:
        """Return the part of the round that this robot can reach, and that falls to it."""
        region, request, roadmap = self._region, self._request, self._roadmap
        cells = region.density
        numbers = np.full(cells.values.shape, -1)
        numbers[tuple(np.rint(cells.to_cells(roadmap.points[nodes])).astype(np.intp).T)] = nodes
        gaps, nearest = ndimage.distance_transform_edt(numbers < 0, return_indices=True)
        owners, servable = numbers[tuple(nearest)], gaps * cells.resolution <= region.reach
        spent = np.sum([raster.rebinned(grid, cells).values for grid in request.spent], axis=0)
        team = np.append(start, self._teammates_nodes())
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
        return Demand(worth * mine[owners], seconds * mine[owners])

    def _teammates_nodes(self) -> Array:
        """Return the node of each working teammate that is in the robot's part of the map."""
        roadmap, least = self._roadmap, self._terrain.keep
        entries = [roadmap.entries(point, least) for point in self._request.teammates]
        inside = [nodes[roadmap.parts[nodes] == self._region.part] for nodes in entries]
        return np.array([nodes[0] for nodes in inside if len(nodes)], dtype=int)

    def _drive(self, corners: Array, owed: Array, spot_times: Array) -> Plan:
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
        course = make_course(points, halts, asked, clearance, self._robot)
        return Plan(course, 0.0 if region.even else self._transit(course))

    def _with_rest(
        self, corners: Array, rests: Array, spot: Array, time: float
    ) -> tuple[Array, Array]:
        """Return the corners with a rest on a spot, or as near to it as the robot can come."""
        at = int(np.hypot(*(corners - spot).T).argmin())
        clear = self._terrain.clearance.along(corners[at, None], spot[None])[0]
        if clear < self._terrain.keep + TRACKING_ROOM or self._spare_room(spot[None])[0] < 0.0:
            return corners, rests + time * (np.arange(len(rests)) == at)
        count = 1 if at == len(corners) - 1 else 2  # on the way, it comes back to the corner
        corners = np.insert(corners, at + 1, [spot, corners[at]][:count], axis=0)
        return corners, np.insert(rests, at + 1, [time, 0.0][:count])

    def _from_the_robot(self, corners: Array, rests: Array) -> tuple[Array, Array]:
        """Return the corners from the robot on, without those that are only a step aside."""
        here, first = self._request.position[None], corners[:4]
        clear = self._terrain.clearance.along(here, first) >= self._terrain.keep + TRACKING_ROOM
        clear &= self._leads_clear(first) & (np.cumsum(rests[:4]) == rests[:4])
        skipped = np.flatnonzero(clear).max(initial=0)
        return np.vstack([here, corners[skipped:]]), np.append(0.0, rests[skipped:])

    def _transit(self, course: Course) -> float:
        region = self._region
        inside = region.height * region.area > _OUTSIDE
        near = raster.near(inside, region.reach / region.density.resolution)
        rows, columns = np.rint(region.density.to_cells(course.points[1:])).astype(np.intp).T
        away = ~near[rows.clip(0, len(near) - 1), columns.clip(0, near.shape[1] - 1)]
        return float(np.diff(course.distances)[away].sum()) / self._robot.max_speed
