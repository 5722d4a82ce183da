"""Put a sweep's strokes in order, and join them."""

import math

import numpy as np
from scipy.spatial import cKDTree

from mixprim_ros.cover.on_map.router import Router
from mixprim_ros.cover.on_map.sweep.strokes import Pace, Stroke
from mixprim_ros.maps.shortest_paths import Network
from mixprim_ros.maps.stroke_order import order_ends
from mixprim_ros.util.types import Array

_NEIGHBOURS = 14  # ends, to which a straight link is tried
_DETOUR = 1.0  # rad that a link turns more if it is not straight
_TOUCHING = 0.03  # m between two ends that are one


class Links:
    """The time from the end of any stroke to that of any other.

    End 0 is the robot, stroke k has the ends 2k + 1 and 2k + 2, and the last is the finish.

    Args:
        router: The open ways. It must have a start.
        pace: What motion costs.
        strokes: The work. What has no way to it is left out.
        heading: The robot's (rad).
        finish: Where the robot is to go afterwards, if anywhere.

    Attributes:
        times: In seconds, shape (E, E).
    """

    def __init__(
        self,
        router: Router,
        pace: Pace,
        strokes: list[Stroke],
        heading: float,
        finish: Array | None,
    ) -> None:
        ends = np.reshape([stroke.points[[0, -1]] for stroke in strokes], (-1, 2))
        nodes = router.nodes_at(ends).reshape(-1, 2)
        open_ = nodes.min(axis=1) >= 0
        self.strokes = [stroke for stroke, kept in zip(strokes, open_, strict=True) if kept]
        last = router.position if finish is None else finish
        self._router = router
        self._points = np.vstack([router.position, ends[open_.repeat(2)], last])
        self._nodes = np.r_[router.start, nodes[open_].ravel(), router.nearest_nodes(last[None])]
        stops, self._stops = np.unique(self._nodes, return_inverse=True)
        self._between = Network(router.graph, stops).distances.astype(np.float32)
        outwards = [np.exp(1j * heading), *(way for s in self.strokes for way in _outwards(s)), 0.0]
        self.times = self._times(np.array(outwards, np.complex64), pace)
        if finish is None:
            self.times[-1] = self.times[:, -1] = 0.0

    def order(self) -> Array:
        """Return all ends in a short order."""
        return order_ends(self.times)

    def stroke(self, end: int) -> Stroke:
        """Return the stroke that has this end, turned so that it begins there."""
        stroke = self.strokes[(end - 1) // 2]
        return stroke if end % 2 else stroke._replace(points=stroke.points[::-1])

    def way(self, start: int, end: int) -> Array:
        """Return the corners from one end to another, both included."""
        most = 1.001 * self._between[self._stops[start], self._stops[end]] + 0.01
        nodes = self._nodes[[start, end]].tolist()
        return self._router.way(self._points[start], self._points[end], nodes, most)

    def _times(self, outwards: Array, pace: Pace) -> Array:
        points, count = self._points, len(self._points)
        aside = np.hypot(*(points - self._router.roadmap.points[self._nodes]).T).astype(np.float32)
        metres = self._between[np.ix_(self._stops, self._stops)] + aside + aside[:, None]
        near = cKDTree(points).query(points, min(_NEIGHBOURS, count))[1]
        pairs = np.column_stack([np.arange(count).repeat(near.shape[1]), near.ravel()])
        pairs = np.unique(np.sort(pairs, axis=1), axis=0)
        a, b = pairs[self._router.clear(points[pairs[:, 0]], points[pairs[:, 1]])].T
        places = ((points - points[0]) @ [1.0, 1j]).astype(np.complex64)
        gaps = np.abs(places[a] - places[b])
        turns = np.abs(np.angle((places - places[:, None]) * outwards.conj()[:, None]))
        turns[outwards == 0.0] = 0.25 * math.pi
        turns = turns + turns.T + _DETOUR
        metres[a, b] = metres[b, a] = gaps
        bends = np.abs(np.angle(-outwards[a] * outwards[b].conj()))
        bends[outwards[a] * outwards[b] == 0.0] = 0.0
        turns[a, b] = turns[b, a] = np.where(gaps < _TOUCHING, bends, turns[a, b] - _DETOUR)
        times = metres / pace.speed + turns * pace.turn
        return np.minimum(times, times.T)


def _outwards(stroke: Stroke) -> tuple[complex, complex]:
    """Return the directions in which a stroke is left at its two ends. A point has none."""
    line = stroke.points @ [1.0, 1j]
    return (line[0] - line[1], line[-1] - line[-2]) if len(line) > 1 else (0.0, 0.0)
