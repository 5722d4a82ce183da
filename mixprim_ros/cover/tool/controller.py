"""The life of a search with a tool, with no ROS in it."""

import math
from collections.abc import Callable

import numpy as np

from mixprim_ros.cover.tool.contact import Contact
from mixprim_ros.cover.tool.parameters import PoseSearchParameters
from mixprim_ros.cover.tool.region import Region
from mixprim_ros.cover.tool.steering import Steering
from mixprim_ros.errors import InputError
from mixprim_ros.geometry.pose import STOP, Command, Pose
from mixprim_ros.geometry.quaternion import compose, inverse, rotate, rotation_vector
from mixprim_ros.robot.pose_monitor import PoseMonitor
from mixprim_ros.util.reason import NO_REASON, Reason
from mixprim_ros.util.types import Array, Quaternion, Vector

Locate = Callable[[Pose], tuple[Pose, Array]]

_BACKING = 3.0  # s in which backing off must relieve the tool
_OVERRUN = 0.3  # s of those in which a lagging arm may still add to the load
_STILL, _STUCK = 2.0, 5.0  # s without motion until a warning, and until the end
_CONFIRMED = 0.05  # s at the depth, so that no single pose ends the search
_NOT_STARTED = Reason("not_started", "waiting for ~/start")
_STOPPED = Reason("stop_requested", "~/stop was called")
_BACKING_OFF = Reason("force_limit", "a limit on force or torque was reached: backing off")
_NOT_FOLLOWING = Reason("stuck", "the tool does not follow its commands")


def where_it_is(tool: Pose) -> tuple[Pose, Array]:
    """Return the tool's own pose as the target, with no spread."""
    return tool, np.zeros((6, 6))


class ToolSearch:
    """Turns measured poses and wrenches into velocities. All times are seconds on one clock.

    Attributes:
        parameters: Those of the next start.
        poses: Takes the tool's poses.
        state: `stopped`, `waiting`, `searching`, `backing_off`, `succeeded` or `aborted`.
        reason: Why, or a warning while it searches.
    """

    def __init__(self, parameters: PoseSearchParameters) -> None:
        self.parameters = self._in_force = parameters
        self.poses = PoseMonitor(parameters.pose, parameters.robot)
        self.state, self.reason = "stopped", _NOT_STARTED
        self._contact = Contact(parameters)
        self._locate: Locate | None = None
        self._region: Region | None = None
        self._local: Pose | None = None
        self._orientation: Quaternion = (1.0, 0.0, 0.0, 0.0)
        self._anchor = Pose(0.0, (0.0, 0.0, 0.0))  # where it last made headway
        self._due, self._blocked, self._was_outside = math.inf, False, False

    @property
    def running(self) -> bool:
        """Whether a search was started, and has not ended."""
        return self.state in ("waiting", "searching", "backing_off")

    def values(self) -> dict[str, float]:
        """Return `progress`, and the depth (m) that the tool was last seen at."""
        if self._region is None or self._local is None:
            return {"progress": 0.0}
        progress = 1.0 if self.state == "succeeded" else self._region.progress
        return {"progress": progress, "depth": self._region.depth(self._local)}

    def start(self, now: float, locate: Locate = where_it_is) -> None:
        """Begin afresh, or go on after `stop`. A search that runs is left alone.

        Args:
            now: The time.
            locate: Gives the target and its covariance in its own axes, from the tool's pose.
        """
        if self.running:
            return
        paused = self.reason is _STOPPED and self._region is not None
        if not (paused and self._in_force == self.parameters and self._is_where_it_stopped(now)):
            self._in_force, self._locate = self.parameters, locate
            self._region = self._local = None
            self._contact.reset()
        self._started = now
        self._wait(Reason("starting", "about to move"))

    def stop(self) -> None:
        """Pause a search. An outcome stays."""
        if self.running:
            self.state, self.reason = "stopped", _STOPPED

    def found(self) -> None:
        """End the search as a success, because another node says so.

        Raises:
            InputError: If none runs.
        """
        if not self.running:
            raise InputError(f"no search runs: the state is {self.state}")
        self.state, self.reason = "succeeded", Reason("found", "~/found was called")

    def rest(self) -> None:
        """Note that a zero went out in place of the next command."""
        self._moved_at = self._overloaded_at = self._deep_at = math.inf
        if self._region is not None:
            self._steering.command = STOP
            self._steering.aim(None, self._region.target)
            self._region.look(None)

    def add_wrench(self, force: Vector, torque: Vector, now: float, *, in_world: bool) -> None:
        """Take a wrench in the tool's axes, or with `in_world` in those of the poses' frame."""
        if not in_world:
            force = rotate(self._orientation, force)
        axes = self._orientation if self._region is None else self._region.target.orientation
        self._contact.add(rotate(inverse(axes), force), torque, now)

    def refuse_wrench(self, reason: Reason, now: float) -> None:
        """Note that the latest wrench cannot be used."""
        self._contact.refuse(reason, now)

    def missing_input(self, now: float) -> Reason:
        """Return which input keeps the tool from moving, if any."""
        return self._contact.reason(now) if self.poses.latest(now) else self.poses.reason

    def step(self, now: float) -> Command | None:
        """Return the velocity in the axes of `command.frame`, or None to stop."""
        if not self.running:
            return None
        pose = self.poses.latest(now)
        missing = self._contact.reason(now) if pose else self.poses.reason
        self._started = min(self._started, now)
        if now - self._started > self._in_force.timeout:
            cause = missing or f"{self.values()['progress']:.0%} of the target was searched"
            self._abort(Reason("timeout", f"nothing was found within the timeout: {cause}"))
        elif pose is None or missing:
            self._wait(missing)
        elif self._region is None:
            self._begin(pose)
        elif (command := self._move(self._region, pose, now)) is not None:
            axes = self._region.target.orientation
            if self._in_force.command.frame == "body":
                axes = compose(inverse(pose.orientation), axes)
            return Command(rotate(axes, command.linear), rotate(axes, command.angular))
        return None

    def plan(self, now: float) -> None:
        """Count where the tool was, and choose its next leg. Call it after the command has left."""
        region, local = self._region, self._local
        if self.state != "searching" or region is None or local is None:
            return
        slides = self._contact.slides(now)
        region.look(local if slides else None)
        late = self._steering.has_goal and now > self._due
        if slides and (late or not self._steering.has_goal):
            goal = region.next_goal(local, elsewhere=late or self._blocked)
            self._due, self._blocked = now + 2.0 + 4.0 * self._steering.aim(goal, local), False

    def _begin(self, pose: Pose) -> None:
        assert self._locate is not None
        self._orientation = pose.orientation
        try:
            region = Region(*self._locate(pose), self._in_force)
        except InputError as error:
            self._abort(Reason("bad_target", str(error)))
            return
        self._region, self._steering = region, Steering(self._in_force, region.axis)
        self._due, self._blocked, self._was_outside = math.inf, False, False
        self._contact.reset()  # what it felt so far was in other axes

    def _move(self, region: Region, pose: Pose, now: float) -> Command | None:
        self._orientation = pose.orientation
        self._local = local = region.local(pose)
        contact, steering = self._contact, self._steering
        if not region.holds(local):
            self._abort(self._outside(local))
        elif self._is_in(region.depth(local), now):
            untouched = self._in_force.force.press > 0.0 and not contact.touched
            text = "the tool reached insertion.depth" + " without touching anything" * untouched
            self.state, self.reason = "succeeded", Reason("inserted", text)
        elif not self.running:
            return None
        elif contact.overloaded:
            return self._back_off(local, now)
        elif (still := self._still_for(local, now)) > _STUCK:
            self._abort(_NOT_FOLLOWING)
        else:
            self.state, self._overloaded_at = "searching", math.inf
            self.reason = _NOT_FOLLOWING if still > _STILL else self.poses.warning
            pace = min(2.25 - 2.0 * contact.load, 1.0) * contact.slides(now)
            linear, angular = steering.towards_goal(local, pace)
            return steering.send(Command(contact.pressing(linear), angular))
        return None

    def _is_in(self, depth: float, now: float) -> bool:
        wanted = self._in_force.insertion.depth
        deep = 0.0 < wanted <= depth
        if deep and not self._was_outside:
            self._abort(Reason("bad_target", "the tool is already at insertion.depth"))
            return False
        self._was_outside = True
        self._deep_at = min(self._deep_at, now) if deep else math.inf
        return now - self._deep_at >= _CONFIRMED

    def _back_off(self, local: Pose, now: float) -> Command | None:
        if self.state != "backing_off":  # it stops at once, whatever its limit on acceleration
            self.state, self.reason, self._overloaded_at = "backing_off", _BACKING_OFF, now
            self._steering.command, self._blocked, self._moved_at = STOP, True, math.inf
            self._steering.aim(None, local)
            self._peak = self._contact.load
            return STOP
        if now - self._overloaded_at < _OVERRUN:
            self._peak = max(self._peak, self._contact.load)
        if now - self._overloaded_at > _BACKING or self._contact.load > self._peak + 0.25:
            text = "backing off does not relieve the tool: free it, or zero the force sensor"
            self._abort(Reason("force_limit", text))
            return None
        return self._steering.send(self._steering.backwards(), remember=False)

    def _still_for(self, local: Pose, now: float) -> float:
        """Return for how long the tool has stayed within half a tolerance."""
        tolerance = self._in_force.tolerance
        if self._moved_at > now or self._is_off(self._anchor, local, 0.5):
            self._anchor, self._moved_at = local, now
        robot = self._in_force.robot
        needed = max(
            tolerance.position / min(robot.max_speed, self._in_force.insertion.speed),
            tolerance.angle / robot.max_angular_speed,
        )
        return now - self._moved_at - needed

    def _is_off(self, first: Pose, second: Pose, tolerances: float) -> bool:
        tolerance = self._in_force.tolerance
        (a, b, c, d), (w, x, y, z) = first.orientation, second.orientation
        turned = abs(a * w + b * x + c * y + d * z) < math.cos(0.5 * tolerances * tolerance.angle)
        return (
            turned or math.dist(first.position, second.position) > tolerances * tolerance.position
        )

    def _is_where_it_stopped(self, now: float) -> bool:
        pose = self.poses.latest(now)
        if pose is None or self._region is None or self._local is None:
            return False
        return not self._is_off(self._local, self._region.local(pose), 3.0)

    def _outside(self, local: Pose) -> Reason:
        distance = 1e3 * math.hypot(*local.position)
        angle = math.degrees(math.hypot(*rotation_vector(local.orientation)))
        text = f"the tool is outside the box, {distance:.0f} mm and {angle:.0f}° from the target"
        return Reason("outside_box", text)

    def _wait(self, reason: Reason = NO_REASON) -> None:
        self.state, self.reason = "waiting", reason
        self.rest()

    def _abort(self, reason: Reason) -> None:
        self.state, self.reason = "aborted", reason
