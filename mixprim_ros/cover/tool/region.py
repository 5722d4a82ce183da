"""Where the hole may be, and where the tool may go, relative to a target pose."""

import math

import numpy as np

from mixprim_ros.cover.ergodic.search import Belief
from mixprim_ros.cover.tool.parameters import PoseSearchParameters
from mixprim_ros.errors import InputError
from mixprim_ros.gaussian.conditioning import square_root
from mixprim_ros.geometry.pose import Pose
from mixprim_ros.geometry.quaternion import compose, inverse, rotate, rotation_vector, turn_by
from mixprim_ros.util.types import Array, Vector

_REACTION = 0.15  # s at top speed, by which goals keep inside the box
_FREEDOM = 4.0  # of a Student's t: a few demonstrations say little of how far their ends spread
_STRIDE = 0.25  # tolerances between two looks
_TURN = 0.2  # tolerances that a turn is taken to cost, beside the time to brake


class Region:
    """Poses here are *local*: in the frame of the target. Rotations are drawn on its tangent space.

    A tool that presses follows the surface, so its place along the axis is no part of the search.

    Args:
        target: The likeliest pose of the hole.
        covariance: The target's own, (6, 6), of position and rotation in its axes.
        parameters: Those at the start.

    Attributes:
        axis: The way in, a unit vector.

    Raises:
        InputError: If the box is too small, or the depth lies where the tool searches anyway.
    """

    def __init__(self, target: Pose, covariance: Array, parameters: PoseSearchParameters) -> None:
        self.target, self._back = target, inverse(target.orientation)
        self._robot = robot = parameters.robot
        axis = np.array(parameters.insertion.axis) / math.hypot(*parameters.insertion.axis)
        self.axis: Vector = tuple(axis.tolist())
        self._depth = parameters.insertion.depth
        self._reach = np.broadcast_to(parameters.box.reach, 3).tolist()
        self._angle = parameters.box.angle
        self._inner = np.array(self._reach) - _REACTION * robot.max_speed
        self._inner_angle = self._angle - _REACTION * robot.max_angular_speed
        tolerance, uncertainty = parameters.tolerance, parameters.uncertainty
        self._units = np.repeat([tolerance.position, tolerance.angle], 3)
        self._flatten = np.eye(6)
        if parameters.force.press:
            self._flatten[:3, :3] -= np.outer(axis, axis)
        stated = [np.broadcast_to(each, 3) for each in (uncertainty.position, uncertainty.angle)]
        self._stated, self._shown = np.ravel(stated), square_root(covariance)
        self._random = np.random.default_rng(parameters.seed)
        self._belief = Belief(self._draw, [slice(0, 3), slice(3, 6)], self._random)
        self._looked: Pose | None = None
        self._stride = (_STRIDE * tolerance.position, math.cos(0.5 * _STRIDE * tolerance.angle))

    @property
    def progress(self) -> float:
        """The share of the places where the hole may be that the tool has passed."""
        return 1.0 if self._belief.rounds else 1.0 - self._belief.left

    def local(self, pose: Pose) -> Pose:
        """Return a pose in the target's frame."""
        (x, y, z), (a, b, c) = pose.position, self.target.position
        position = rotate(self._back, (x - a, y - b, z - c))
        return Pose(pose.stamp, position, compose(self._back, pose.orientation))

    def depth(self, local: Pose) -> float:
        """Return how far (m) a pose is beyond the target."""
        (x, y, z), (a, b, c) = local.position, self.axis
        return x * a + y * b + z * c

    def holds(self, local: Pose) -> bool:
        """Return whether a pose is in the box, which is drawn out along the axis by the depth."""
        sunk = min(max(self.depth(local), 0.0), self._depth)
        (x, y, z), (a, b, c), (u, v, w) = local.position, self.axis, self._reach
        near = abs(x - sunk * a) <= u and abs(y - sunk * b) <= v and abs(z - sunk * c) <= w
        return near and abs(local.orientation[0]) >= math.cos(0.5 * self._angle)

    def look(self, local: Pose | None) -> None:
        """Count the way to a measured pose as searched. None leaves a gap in that way."""
        last = self._looked
        if local is not None and last is not None:
            (a, b, c, d), (w, x, y, z) = last.orientation, local.orientation
            moved = math.dist(last.position, local.position) > self._stride[0]
            if not moved and abs(a * w + b * x + c * y + d * z) > self._stride[1]:
                return
        if local is not None:
            self._belief.look(self._point(last or local), self._point(local))
        self._looked = local

    def next_goal(self, local: Pose, *, elsewhere: bool = False) -> Pose:
        """Return the end of the best leg, or with `elsewhere` any place where the hole may be."""
        robot = self._robot
        if elsewhere:
            goal = self._draw(64)[0]
        else:
            point = self._point(local)
            self._belief.look(self._point(self._looked or local), point)
            turn = _TURN * self._units[0] / robot.max_speed
            turn += robot.max_speed / robot.max_acceleration
            goal = self._belief.next_goal(point, self._seconds, turn)
        goal = self._flatten @ (goal * self._units)
        x, y, z = np.clip(goal[:3], -self._inner, self._inner).tolist()
        turned = goal[3:] * min(self._inner_angle / max(math.hypot(*goal[3:]), 1e-12), 1.0)
        return Pose(local.stamp, (x, y, z), turn_by(tuple(turned.tolist()), 1.0))

    def _point(self, local: Pose) -> Array:
        return self._flatten @ (*local.position, *rotation_vector(local.orientation)) / self._units

    def _seconds(self, moves: Array) -> Array:
        sizes = np.linalg.norm((moves * self._units).reshape(-1, 2, 3), axis=2)
        return (sizes / (self._robot.max_speed, self._robot.max_angular_speed)).max(axis=1)

    def _draw(self, count: int) -> Array:
        stated, shown = self._random.standard_normal((2, count, 6))
        shown *= np.sqrt(_FREEDOM / self._random.chisquare(_FREEDOM, (count, 1)))
        draws = (stated * self._stated + shown @ self._shown.T) @ self._flatten
        inside = (np.abs(draws[:, :3]) <= self._inner).all(axis=1)
        inside &= np.linalg.norm(draws[:, 3:], axis=1) <= self._inner_angle
        if count > 64:
            self._check(inside.mean(), draws[inside, :3] @ self.axis)
        return (draws[inside] if inside.any() else 0.0 * draws) / self._units

    def _check(self, share: float, depths: Array) -> None:
        if share < 0.5:
            raise InputError(
                f"the box holds only {share:.0%} of where the hole may be: raise box.reach or "
                "box.angle, or lower the uncertainty or the speed"
            )
        if (
            0.0
            < self._depth
            <= (deepest := max(np.quantile(depths, 0.999), 0.0) + 3.0 * self._units[0])
        ):
            raise InputError(
                f"insertion.depth must be above {deepest:.4f} m, which the search may reach "
                "without finding the hole"
            )
