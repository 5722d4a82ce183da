"""What a robot does when it does not follow its commands."""

import math

from mixprim_ros.cover.strategy import Ending, Strategy
from mixprim_ros.geometry.pose import STOP, Command
from mixprim_ros.robot.drive_models import ZERO
from mixprim_ros.robot.motion_monitor import MotionMonitor, least_step
from mixprim_ros.robot.state import BaseState
from mixprim_ros.util.reason import NO_REASON, Reason
from mixprim_ros.util.types import Vector

_PAUSE = 1.0  # s of rest before each try
_TRY = 2.5  # s that it lasts at most
_RETREAT = 0.15  # m that end it early
_TURN = 0.5  # rad that do
_MOST_RELAPSES = 3
_FORGIVEN = 20.0  # s of free driving, after which sticking again is no relapse
_TRYING = Reason("stuck", "the robot does not follow its commands, and tries a way out")
_GAVE_UP = Reason(
    "stuck",
    "the robot does not follow its commands, and found no way out: free it, check its emergency "
    "stop, and call ~/start",
)


class StuckRecovery:
    """Stops pushing, and tries to back off, then to go or turn left, then right. Then it gives up.

    Attributes:
        reason: Why it steers in place of the strategy, or empty.
    """

    def __init__(self, motion: MotionMonitor, *, differential: bool) -> None:
        self._motion, self._differential = motion, differential
        self.restart()

    def restart(self) -> None:
        """Begin with a clean record."""
        self.reason = NO_REASON
        self._tries: list[Command] = []
        self._relapses, self._elapsed = 0, 0.0
        self._motion.restart()

    def steer(self, state: BaseState, strategy: Strategy) -> Command | Ending | None:
        """Return this tick's command or the job's end, or None while the robot is not stuck."""
        motion = self._motion
        self._elapsed += state.dt
        if not self.reason:
            if not motion.stuck:
                return None
            self._begin(state, strategy)
        if not self._tries:
            return Ending("aborted", _GAVE_UP)
        if self._elapsed < _PAUSE:
            self._position, self._heading = motion.position, motion.heading
            return STOP
        moved = math.dist(motion.position, self._position) - least_step(state)
        turned, over = abs(motion.heading - self._heading), self._elapsed > _PAUSE + _TRY
        if moved > (0.0 if over else _RETREAT) or turned > _TURN:
            self.reason, self._elapsed = NO_REASON, 0.0
            motion.restart()
            return None
        if over:
            self._tries, self._elapsed = self._tries[1:], 0.0
            return STOP
        return strategy.guard(state, self._tries[0])

    def _begin(self, state: BaseState, strategy: Strategy) -> None:
        pushed = self._motion.driving.unanswered
        if (length := math.hypot(*pushed)) > least_step(state):
            direction = (pushed[0] / length, pushed[1] / length, pushed[2] / length)
            strategy.avoid(state, direction)
        else:  # it could not turn
            direction = (math.cos(state.yaw), math.sin(state.yaw), 0.0)
        self._relapses = self._relapses + 1 if self._elapsed < _FORGIVEN else 1
        self._tries = self._ways_out(direction) if self._relapses <= _MOST_RELAPSES else []
        self.reason, self._elapsed = _TRYING, 0.0
        self._position, self._heading = self._motion.position, self._motion.heading

    def _ways_out(self, direction: Vector) -> list[Command]:
        speed, turn = self._motion.driving.brisk, self._motion.turning.brisk
        if self._differential:
            turns = [Command(ZERO, (0.0, 0.0, each)) for each in (turn, -turn)]
            return [Command((-speed, 0.0, 0.0), ZERO), *turns]
        x, y, z = (speed * each for each in direction)
        return [Command(way, ZERO) for way in ((-x, -y, -z), (-y, x, 0.0), (y, -x, 0.0))]
