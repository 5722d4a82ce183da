"""What stands between a strategy's wish and the robot: limits, the fence and the separation."""

import math

from mixprim_ros.cover.parameters import ControllerParameters
from mixprim_ros.cover.safety.geofence import MAX_RETURN, Geofence, Wall, slow_for, way_in
from mixprim_ros.cover.safety.separation import least_distance, parting_wall
from mixprim_ros.cover.safety.standstill import StandstillMonitor
from mixprim_ros.cover.safety.stuck_recovery import StuckRecovery
from mixprim_ros.cover.strategy import Ending, Strategy
from mixprim_ros.geometry.pose import STOP, Command, Pose
from mixprim_ros.geometry.quaternion import inverse, rotate
from mixprim_ros.robot.drive_models import ZERO, above_dead_band, make_drive, ramp
from mixprim_ros.robot.motion_monitor import MotionMonitor, least_step
from mixprim_ros.robot.state import BaseState, Route, Teammate
from mixprim_ros.robot.state_estimator import Estimator
from mixprim_ros.util.reason import Reason
from mixprim_ros.util.types import Quaternion, Vector

_RETURN_SPEED = 0.1  # m/s, at most
_RETURN_SHARE = 0.25  # of the top speed, at most
_LATE = 1.5  # periods
_TOO_FAR = Reason(
    "too_far_outside",
    f"the robot is more than {MAX_RETURN} m outside the domain: check the frame and the "
    "localisation, or bring it back by hand",
)


class CommandFilter:
    """Knows where the robot is, and lets only safe commands out.

    Attributes:
        returning: Whether the last command brings the robot back from outside the domain.
    """

    def __init__(self, parameters: ControllerParameters) -> None:
        robot, domain = parameters.robot, parameters.domain
        self.returning = False
        self._robot, self._period = robot, 1.0 / parameters.rate
        self._parameters = parameters
        self._drive = make_drive(robot, self._period)
        history = max(parameters.pose.timeout, 2.0 * self._period)
        self._estimator = Estimator(
            self._drive, parameters.dimension, history, parameters.scan.timeout
        )
        self._motion = MotionMonitor(robot)
        self._recovery = StuckRecovery(self._motion, differential=robot.model == "differential")
        self._standstill = StandstillMonitor(parameters)
        self._fence = None if parameters.use_map else Geofence(domain.lower, domain.upper)
        self._return_speed = min(_RETURN_SPEED, _RETURN_SHARE * robot.max_speed)
        self._turns_axes = robot.model == "holonomic" and parameters.command.frame == "body"
        self._spatial = parameters.dimension == 3
        self._orientation: Quaternion = (1.0, 0.0, 0.0, 0.0)
        self._command, self._output = STOP, ZERO
        self._time, self._elapsed = -math.inf, self._period
        self.pose_at, self.distrust = self._estimator.pose_at, self._estimator.restart

    @property
    def warning(self) -> Reason:
        """Why the robot does not get on although commands leave, or no reason."""
        return self._recovery.reason or self._standstill.warning

    def restart(self) -> None:
        """Forget that the robot stuck or stood, for a new start."""
        self._recovery.restart()
        self._standstill.restart()

    def observe(self, pose: Pose) -> None:
        """Take a sound pose."""
        self._orientation = pose.orientation
        self._estimator.observe(pose)
        self._motion.observe(pose)

    def base_state(self, now: float, teammates: list[Teammate]) -> BaseState:
        """Begin a tick.

        One late tick allows no larger change of velocity than a punctual one. If they keep coming
        late, it does, or the robot could not brake.
        """
        elapsed, before = now - self._time, self._elapsed
        self._time, self._elapsed = now, elapsed
        usual = before if _LATE * self._period < before < 1.0 else self._period
        dead_band = (self._motion.driving.least, self._motion.turning.least)
        return self._estimator.state(now, max(min(elapsed, usual), 1e-12), teammates, dead_band)

    def with_last_command(self, state: BaseState) -> BaseState:
        """Return a tick's state as it is once its command has left."""
        return state._replace(command=self._command)

    def halt(self, now: float) -> None:
        """Note that a zero goes out."""
        self._command, self._output, self._time, self._elapsed = STOP, ZERO, now, self._period
        self._estimator.send(STOP, now)

    def drive(self, state: BaseState, strategy: Strategy) -> Command | Reason | Ending:
        """Return what to send, in the axes of `command.frame`, or why to stop."""
        drive, fence, robot = self._drive, self._fence, self._robot
        fastest = math.hypot(*state.command.linear) + robot.max_acceleration * state.dt
        bound = Command((min(fastest, robot.max_speed), 0.0, 0.0), ZERO)
        reach = drive.stopping_distance(state, bound)
        walls = fence.walls(state, reach) if fence else []
        inward = way_in(walls, self._return_speed) if walls else None
        outside = fence.outside(state.position) if fence and inward else 0.0
        if outside > MAX_RETURN + 1e-9:
            return _TOO_FAR
        self.returning = outside > state.margin
        wanted = self._wanted(state, strategy, inward)
        if not isinstance(wanted, Command):
            return wanted
        if not math.isfinite(sum(wanted.linear) + sum(wanted.angular)):
            return Reason("command_invalid", "the strategy's command is not finite")
        if state.teammates:
            walls += self._parting_walls(state, reach)
        command = slow_for(walls, drive, state, wanted) if walls else drive.limit(state, wanted)
        if walls and not fence and command != wanted:  # slower, it takes a tighter bend
            checked = strategy.guard(state, command)
            if math.hypot(*checked.linear) <= math.hypot(*command.linear) + 1e-12:
                command = checked
        self._command = command
        self._estimator.send(command, state.time)
        self._motion.count(
            state, Command(drive.velocity(command.linear, state.yaw), command.angular)
        )
        return self._in_body_axes(state, command) if self._turns_axes else command

    def motion(self, now: float, route: Route | None) -> Teammate:
        """Return this robot as its teammates are to see it."""
        state = self._estimator.state(now, self._period, [], (0.0, 0.0))
        velocity = self._drive.velocity(state.command.linear, state.yaw)
        rest = self._rest(state)
        position = self._flat(state.position)
        return Teammate(now, position, velocity, rest, state.margin, route, self._robot.radius)

    def _wanted(
        self, state: BaseState, strategy: Strategy, inward: Vector | None
    ) -> Command | Reason | Ending:
        """Ask who steers: the way out of sticking, the way into the box, or the strategy."""
        self._standstill.count(self._motion.position, least_step(state), state.dt)
        if (way_out := self._recovery.steer(state, strategy)) is not None:
            self._estimator.forget_lag()
            return way_out
        wanted = self._drive.head(state, inward) if inward else strategy.steer(state)
        if strategy.resting and not inward:
            self._standstill.restart()
        if self._fence and isinstance(wanted, Command):  # on a map, `guard` has seen to it
            return above_dead_band(state, wanted)
        return wanted

    def _flat(self, position: Vector) -> Vector:
        """Drop the height of a robot on the floor, which differs between its teammates."""
        return position if self._spatial else (position[0], position[1], 0.0)

    def _rest(self, state: BaseState) -> Vector:
        """Return where the robot would come to rest if it braked now."""
        (x, y, z), (i, j, k) = self._flat(state.position), state.coast
        u, v, w = self._drive.velocity(state.command.linear, state.yaw + state.swing)
        speed, coast = math.hypot(u, v, w), math.hypot(i, j, k)
        time = speed and (self._drive.stopping_distance(state, state.command) - coast) / speed
        return (x + i + time * u, y + j + time * v, z + k + time * w)

    def _parting_walls(self, state: BaseState, reach: float) -> list[Wall]:
        rest, speed = self._rest(state), self._robot.max_speed
        position = self._flat(state.position)
        near, walls = 2.0 * (reach + state.margin) + speed + 0.1, []
        for mate in state.teammates:
            least = least_distance(self._parameters, [mate])
            gap = math.dist(position, mate.position) - math.dist(mate.position, mate.rest)
            if least > 0.0 and gap < least + near:
                here = state._replace(position=position)
                walls.append(parting_wall(here, rest, mate, least, speed))
        return walls

    def _in_body_axes(self, state: BaseState, command: Command) -> Command:
        """Turn a velocity into the body's axes, where a noisy heading must not break a limit."""
        if self._spatial:
            turned = rotate(inverse(self._orientation), command.linear)
        else:
            x, y, _ = command.linear
            cos, sin = math.cos(state.yaw), math.sin(state.yaw)
            turned = (cos * x + sin * y, cos * y - sin * x, 0.0)
        change = self._robot.max_acceleration * state.dt
        self._output = ramp(self._output, turned, self._robot.max_speed, change)
        return Command(self._output, ZERO)
