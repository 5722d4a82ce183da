"""A streamed Cartesian reference, and the measured pose of the robot that follows it."""

import math
from collections.abc import Callable

import numpy as np

from mixprim_ros.geometry.pose import Pose
from mixprim_ros.teach.planning.plan import Plan
from mixprim_ros.teach.planning.spline import Spline
from mixprim_ros.teach.playback.execution import Ending, Playback
from mixprim_ros.teach.playback.progress import Progress
from mixprim_ros.util.reason import NO_REASON, Reason

_PATIENCE = 2.0  # s after the reference's end in which the robot must come nearer
_NEARER = 0.1  # of the tolerance
_FAR = 5.0  # tolerances from the reference that deserve a warning


class PosePlayback(Playback):
    """Succeeds once the position that `locate` returns is within `tolerance` (m) of the end."""

    def __init__(
        self,
        plan: Plan,
        clock: Callable[[], float],
        leap: float,
        locate: Callable[[float], Pose | None],
        tolerance: float,
    ) -> None:
        super().__init__(plan, clock, leap)
        self._locate, self._tolerance = locate, tolerance
        self._columns = list(plan.model.position_columns)
        self._progress = Progress(self._positions())
        self._distance, self._far = math.inf, False
        self._nearest = (math.inf, 0.0)  # the least distance after the end, and when

    @property
    def progress(self) -> float:
        return min(self._progress.place / self.plan.trajectory.end, 1.0)

    def replace(self, plan: Plan, origin: float = 0.0) -> None:
        super().replace(plan, origin)
        if origin:
            self._progress, self._age = Progress(self._positions()), self.elapsed
        self._progress.curve = self._positions()

    def go_on(self) -> None:
        self._nearest = (math.inf, 0.0)
        super().go_on()

    def trouble(self) -> Reason:
        if self._far:
            return Reason("behind_plan", "the robot does not keep up with the reference")
        return NO_REASON

    def ending(self) -> Ending | None:
        if not self.ended:
            return None
        if self._distance <= self._tolerance:
            text = "the reference has reached its end, and so has the robot"
            return Ending(True, Reason("arrived", text))
        if self._distance < self._nearest[0] - _NEARER * self._tolerance:
            self._nearest = (self._distance, self._age)
        if self._age < self._nearest[1] + _PATIENCE:
            return None
        text = f"the robot stopped {self._distance:.3g} m from the end, beyond pose.goal_tolerance"
        return Ending(False, Reason("not_arrived", text))

    def _positions(self) -> Spline:
        return Spline(self.trajectory.times, self.trajectory.states[:, :, self._columns])

    def _watch(self) -> None:
        if self._braking or (pose := self._locate(self.now)) is None:
            return
        position = np.array(pose.position[: len(self._columns)])
        self._progress.add(position, self._age - max(self.now - pose.stamp, 0.0), self._age)
        self._distance = math.dist(position, self.reference()[0, self._columns])
        self._far = self._distance > _FAR * self._tolerance * (0.5 if self._far else 1.0)
