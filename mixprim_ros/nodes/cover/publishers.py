"""Publish the metric, the path, the course, the target and the coverage."""

import math
from collections import deque

from nav_msgs.msg import OccupancyGrid, Path
from std_msgs.msg import Float64

from mixprim_ros.cover.controller import ErgodicController
from mixprim_ros.cover.parameters import ControllerParameters
from mixprim_ros.geometry.grid import Grid
from mixprim_ros.geometry.pose import Pose
from mixprim_ros.nodes.common.conversions import to_grid_message
from mixprim_ros.nodes.common.driving_node import DrivingNode
from mixprim_ros.nodes.common.path_cdr import pack_path
from mixprim_ros.nodes.common.qos import LATCHED
from mixprim_ros.util.types import Array

_METRIC_PERIOD = 0.018  # s, at least, between two ticks that publish it
_PATH_LENGTH = 1000  # poses, the latest
_COURSE_LENGTH = 10_000  # poses, to which a longer course is thinned
_PATH_STEP = 0.2  # s at top speed between them


class Displays:
    """Each topic costs nothing while it has no subscriber."""

    def __init__(
        self, node: DrivingNode[ControllerParameters], controller: ErgodicController
    ) -> None:
        self._node, self._controller = node, controller
        self._metric = node.advertise(Float64, "~/metric", LATCHED)
        self._path = node.advertise(Path, "~/path", LATCHED)
        self._target = node.advertise(OccupancyGrid, "~/target_density", LATCHED)
        self._coverage = node.advertise(OccupancyGrid, "~/coverage", LATCHED)
        self._course = node.advertise(Path, "~/course", LATCHED)
        self._shown_course: Array | None = None
        self._trail: deque[Pose] = deque(maxlen=_PATH_LENGTH)
        self._step = _PATH_STEP * node.parameters.robot.max_speed
        self._shown: tuple[Grid | None, str] = (None, "")
        self._metric_watched, self._metric_time = False, -math.inf
        node.every(0.2, self.show_metric)
        node.every(0.5, self._show_path)
        node.every(0.2, self.show_course)
        node.every(1.0, self._show_grids)

    def follow(self, pose: Pose, now: float) -> None:
        """Keep the path and the metric up with a robot that drives. `pose` must be sound."""
        if self._metric_watched and abs(now - self._metric_time) >= _METRIC_PERIOD:
            self._metric_time = now
            self.show_metric()
        if not self._trail or math.dist(pose.position, self._trail[-1].position) >= self._step:
            self._trail.append(pose)

    def clear_path(self) -> None:
        """Forget the path."""
        self._trail.clear()

    def show_metric(self) -> None:
        """Publish the metric as it is now."""
        self._metric_watched = self._metric.get_subscription_count() > 0
        if self._metric_watched:
            metric = self._controller.metric
            if metric is not None:
                self._metric.publish(Float64(data=float(metric)))

    def _show_path(self) -> None:
        if self._path.get_subscription_count():
            self._path.publish(pack_path(self._trail, self._node.poses.frame, self._node.now()))

    def show_course(self) -> None:
        """Publish the course, if it is new. Without one, the path is empty."""
        course = self._controller.course
        if course is not self._shown_course and self._course.get_subscription_count():
            self._shown_course, points, now = course, [], self._node.now()
            if course is not None:
                points = [*course[: -1 : 1 + len(course) // _COURSE_LENGTH].tolist(), course[-1]]
            poses = [Pose(now, (x, y, 0.0)) for x, y in points]
            self._course.publish(pack_path(poses, self._node.poses.frame, now))

    def _show_grids(self) -> None:
        watched = self._target.get_subscription_count() or self._coverage.get_subscription_count()
        if not watched or (pictures := self._controller.pictures()) is None:
            return
        (target, coverage), frame, now = pictures, self._node.poses.frame, self._node.now()
        self._coverage.publish(to_grid_message(coverage, frame, now))
        if (target, frame) != self._shown:
            self._shown = (target, frame)
            self._target.publish(to_grid_message(target, frame, now))
