"""The ways that are open to a robot at present: round walls, obstacles and teammates."""

import copy
import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph
from scipy.spatial import cKDTree

from mixprim_ros.cover.on_map.map_processing import Survey
from mixprim_ros.cover.on_map.speed_profile import speed_near_walls
from mixprim_ros.geometry.polyline import divided, encloses
from mixprim_ros.maps.distance_field import samples_along
from mixprim_ros.maps.free_space import ROOMY, TRACKING_ROOM
from mixprim_ros.robot.parameters import RobotParameters
from mixprim_ros.util.types import Array

_SHUNNING = 0.1  # the extra cost of driving right along a wall
_TRESPASS = 20.0  # the cost of a metre outside the zone
_RETREAT = 1.5  # m that a robot drives to make way
_SAMPLE = 0.05  # m between the points of a line that are held against obstacles and the zone
_NEAR_NODES = 8  # that are tried for a way onto the roadmap
_LOOK_AHEAD = 40  # points of a path, to which a short cut is tried


class Keepaway(NamedTuple):
    """Points (x, y), shape (N, 2), from which a course stays `distance` (m)."""

    points: Array
    distance: float


class Router:
    """Finds ways on a survey's roadmap, for a robot at `position`. It runs off the tick.

    If `roomy`, its ways keep the room that a pursuit needs, also on a tight terrain.

    Attributes:
        least: The distance (m) that ways keep from the walls, but for narrow gaps.
        graph: The costs (m) of the roadmap's open moves.
        start: The node at which the robot joins the roadmap, or None if all ways are blocked.
        distances: The cost from there to each node, infinite where there is no way.
        nodes: Those to which there is a way, and which do not lie in a narrow gap.
        zone: The survey's.

    Raises:
        InputError: If the robot is not in free space.
    """

    def __init__(
        self,
        survey: Survey,
        robot: RobotParameters,
        position: Array,
        keepaways: Sequence[Keepaway],
        roomy: bool = False,
    ) -> None:
        self.terrain, self.roadmap, self.position = survey.terrain, survey.terrain.roadmap, position
        self._part, self.zone = survey.part, survey.zone
        self._survey, self._robot, self._given = survey, robot, keepaways
        self._roomy = roomy and self.terrain.tight
        self.least = self.terrain.keep + TRACKING_ROOM if roomy else self.terrain.least
        self._keepaways = [(cKDTree(at), far) for at, far in keepaways if len(at)]
        self.graph = self.roadmap.graph(self._move_costs(robot), self._open_narrow_moves())
        self.start = self._entry()
        self.distances = np.full(len(self.roadmap.points), np.inf)
        if self.start is not None:
            self.distances = csgraph.dijkstra(self.graph, indices=self.start)
        wide = self.roadmap.clearances >= self.least - 1e-6
        self.nodes = np.flatnonzero(np.isfinite(self.distances) & wide)
        if not len(self.nodes):
            self.start = None

    def roomy(self, position: Array | None = None) -> "Router":
        """Return the router with the same things in its way whose ways a pursuit can follow."""
        position = self.position if position is None else position
        return Router(self._survey, self._robot, position, self._given, roomy=True)

    def at(self, position: Array) -> "Router":
        """Return this router for another place that it has a way to. Its `distances` stay."""
        moved, node = copy.copy(self), int(self.nodes_at(position[None])[0])
        moved.position = position
        moved.start = node if node >= 0 else int(self.nearest_nodes(position[None])[0])
        return moved

    @functools.cached_property
    def sides(self) -> Array:
        """For each of the roadmap's nodes, a number that all share which open moves join."""
        return csgraph.connected_components(self.graph, directed=False)[1]

    @functools.cached_property
    def _tree(self) -> cKDTree:
        return cKDTree(self.roadmap.points[self.nodes], balanced_tree=False)

    @property
    def hindered(self) -> bool:
        """Whether anything but the map is in the way."""
        return bool(self._keepaways)

    def room(self, points: Array) -> Array:
        """Return the `spare_room` of points, or that from the walls if it is less."""
        walls = self.terrain.clearance.of(points) - self.least
        return np.minimum(walls, self.spare_room(points))

    def spare_room(self, points: Array) -> Array:
        """Return how much further (m) from everything in the way each point is than it must be."""
        room = np.full(points.shape[:-1], np.inf)
        for tree, distance in self._keepaways:
            room = np.minimum(
                room, tree.query(points, distance_upper_bound=distance + 3.0)[0] - distance
            )
        return room

    def in_zone(self, points: Array) -> Array:
        """Say which points lie in the zone. Without one, all do."""
        return encloses(self.zone, points) if len(self.zone) else np.ones(len(points), bool)

    def clear(self, starts: Array, ends: Array, spare: Array | float = 0.0) -> Array:
        """Say which straight lines have `spare` (m) room, and do not leave the zone on the way."""
        clear = self.terrain.clearance.keeps(starts, ends, self.least + spare - 1e-6)
        if self._keepaways or len(self.zone):
            lines = np.flatnonzero(clear)
            points, line = samples_along(starts[lines], ends[lines], _SAMPLE)
            inner = self.in_zone(starts[lines]) & self.in_zone(ends[lines])
            barred = (self.spare_room(points) < 0.0) | (inner[line] & ~self.in_zone(points))
            clear[lines[line[barred]]] = False
        return clear

    def leads_clear(self, ends: Array) -> Array:
        """Say for each end whether the line to it keeps away, or comes no closer than it starts."""
        lines = self.position + np.linspace(0.0, 1.0, 21)[:, None, None] * (ends - self.position)
        room = self.spare_room(lines)
        return room.min(axis=0) >= np.minimum(room[0] - 1e-9, 0.0)

    def nearest_nodes(self, points: Array) -> Array:
        """Return the nearest of `nodes` to each point, through walls too."""
        return self.nodes[self._tree.query(points)[1]]

    def nodes_at(self, points: Array) -> Array:
        """Return for each point a near one of `nodes` with a clear line to it, or −1."""
        found = np.full(len(points), -1)
        reach = 4.0 * self.roadmap.spacing + self.terrain.keep
        gaps, near = self._tree.query(points, _NEAR_NODES, distance_upper_bound=reach)
        for rank in range(_NEAR_NODES):
            rows = np.flatnonzero((found < 0) & np.isfinite(gaps[:, rank]))
            nodes = self.nodes[near[rows, rank]]
            found[rows] = np.where(self.clear(points[rows], self.roadmap.points[nodes]), nodes, -1)
        return found

    def teammates_nodes(self, places: Array) -> Array:
        """Return the node at each of the `places` that lies in the robot's part of the map."""
        entries = [self.roadmap.entries(point, self.terrain.keep) for point in places]
        inside = [nodes[self.roadmap.parts[nodes] == self._part] for nodes in entries]
        return np.array([nodes[0] for nodes in inside if len(nodes)], dtype=int)

    def way(self, start: Array, end: Array, nodes: Sequence[int], most: float = np.inf) -> Array:
        """Return the corners of a short way between two points, which are part of it.

        Args:
            start: The first (x, y).
            end: The last.
            nodes: The two of `nodes` at which they join the roadmap.
            most: A cost that the way is known to stay below, which saves time.
        """
        if self.clear(start[None], end[None])[0]:
            return np.array([start, end])
        parents = csgraph.dijkstra(
            self.graph, indices=nodes[1], limit=most, return_predecessors=True
        )[1]
        path = [nodes[0]]
        while parents[path[-1]] >= 0:
            path.append(parents[path[-1]])
        way = self._straightened(np.vstack([start, self.roadmap.points[path], end]))
        return self._straightened(divided(way, self.roadmap.spacing)[0][::-1])[::-1]

    def way_to(self, goal: Array) -> Array | None:
        """Return a way from the robot to `goal`, or to the nearest place to it that is open."""
        if self.start is None:
            return None
        node = int(self.nodes_at(goal[None])[0])
        if node < 0:
            node = int(self.nearest_nodes(goal[None])[0])
            line = np.linspace(self.roadmap.points[node], goal, 20)
            goal = line[np.flatnonzero(np.cumprod(self.room(line) >= 0.0)).max(initial=0)]
        return self.way(self.position, goal, (self.start, node))

    def retreat(self) -> Array | None:
        """Return the way to the near place that is furthest from all that is in the way."""
        points = self.roadmap.points[self.distances <= _RETREAT]
        return self.way_to(points[np.argmax(self.spare_room(points))]) if len(points) else None

    def _straightened(self, path: Array) -> Array:
        """Return a path with short cuts, which keep some room from the walls where it does."""
        spare = np.clip(self.room(path), 0.0, 0.5 * ROOMY)
        kept = [0]
        while (at := kept[-1]) < len(path) - 1:
            ends = path[at + 1 : at + _LOOK_AHEAD]
            wanted = np.minimum.accumulate(spare[at : at + _LOOK_AHEAD])[1:]
            clear = self.clear(np.broadcast_to(path[at], ends.shape), ends, 0.8 * wanted)
            kept.append(at + 1 + np.flatnonzero(clear).max(initial=0))
        return path[kept]

    def _move_costs(self, robot: RobotParameters) -> Array:
        roadmap = self.roadmap
        crowding = np.clip((self.terrain.keep + ROOMY - roadmap.clearances) / ROOMY, 0.0, 1.0)
        exact = self.terrain.tight and not self._roomy
        slowness = robot.max_speed / speed_near_walls(roadmap.clearances, robot, exact)
        slowness += _SHUNNING * crowding + _TRESPASS * ~self.in_zone(roadmap.points)
        costs = roadmap.lengths * 0.5 * (slowness[:, None] + slowness[roadmap.neighbours])
        if self._roomy:
            costs[~roadmap.moves_that_keep(self.least)] = np.inf
        if self._keepaways:
            near = np.flatnonzero(self.spare_room(roadmap.points) < 4.0 * roadmap.spacing)
            starts, ends = roadmap.points[near, None], roadmap.points[roadmap.neighbours[near]]
            for share in np.linspace(0.0, 1.0, 7):
                rows, moves = np.nonzero(self.spare_room(starts + share * (ends - starts)) < 0.0)
                costs[near[rows], moves] = np.inf
                costs[roadmap.neighbours[near[rows], moves], (moves + 8) % 16] = np.inf
        return costs

    def _open_narrow_moves(self) -> Array:
        room = self.spare_room(self.roadmap.points[self.roadmap.narrow.ends]).min(axis=1)
        return (room >= 0.0) & (not self._roomy)

    def _entry(self) -> int | None:
        nodes = self.terrain.entries(self.position)
        nodes = nodes[self.roadmap.parts[nodes] == self._part]
        points = self.roadmap.points[nodes]
        nodes = nodes[self.leads_clear(points) & (self.spare_room(points) >= 0.0)]
        if self._roomy and len(nodes):  # the nearest may lie in a notch, from which no move leads
            return int(nodes[np.bincount(self.sides)[self.sides[nodes]].argmax()])
        return int(nodes[0]) if len(nodes) else None
