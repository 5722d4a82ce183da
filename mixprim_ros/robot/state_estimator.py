"""Where the robot is now, from poses that come late and noisy."""

import math
from collections import deque
from typing import TypeAlias

from mixprim_ros.geometry.pose import STOP, Command, Pose
from mixprim_ros.robot.drive_models import ZERO, Drive
from mixprim_ros.robot.state import BaseState, Teammate
from mixprim_ros.util.types import Vector

_FIRST_NOISE = 0.03  # m, assumed until poses show better
_NOISE_SAMPLES = 60
_NOISE_BOUND = 3.0  # standard deviations in the margin
_SMOOTHED_NOISE = 0.01  # m: with this much at 10 Hz, a pose and the prediction count alike
_FIRST_LAG = 0.5  # s, assumed until the robot's accelerations show better
_FIRST_LAG_WEIGHT = 0.005  # m²/s: a tenth of one brisk start
_LAG_MEMORY = 60.0  # s
_MOST_LAG = 2.0  # s
_LAG_BOUND = 1.25
_DRIFT_TIME = 1.0  # s: slower changes of the offset are drift, not lag

# A time, then x, y, z and yaw, then the velocity and turn rate from there, then the lagging command
_Mark: TypeAlias = tuple[float, float, float, float, float, Vector, float, Vector]


class Flaws:
    """Learns a robot's noise and lag from how its poses stray from its commands.

    The roughness of that offset measures the noise. A robot that trails its commands by τ has
    the offset −τ v plus drift, so a regression on the velocity measures the lag, whether it lies
    in the motors or in poses that are stamped too late.

    Attributes:
        noise: The position's standard deviation (m) on each axis.
        lag: τ (s).
    """

    def __init__(self, dimension: int) -> None:
        self.noise = _FIRST_NOISE
        self._roughness_scale = 1.0 / (6.0 * dimension)  # of white noise's second difference
        self._variance, self._samples, self._doubt = 0.0, 0, _FIRST_NOISE
        self._step = self._velocity = ZERO
        self.forget_lag()

    def forget_lag(self) -> None:
        """Assume the first lag again."""
        self.lag, self._covariance, self._energy = _FIRST_LAG, 0.0, 0.0
        self._offset = self._surge = ZERO

    def learn_noise(self, step: Vector) -> None:
        """Take the offset's change (m) since the pose before."""
        variance = math.dist(step, self._step) ** 2 * self._roughness_scale
        self._step, self._doubt = step, 0.8 * self._doubt + 1e-12
        self._samples += self._samples < _NOISE_SAMPLES
        self._variance += (variance - self._variance) / self._samples
        self.noise = max(math.sqrt(self._variance), self._doubt)

    def learn_lag(self, step: Vector, velocity: Vector, elapsed: float) -> None:
        """Take the offset's change in `elapsed` seconds and the velocity, in the drive's axes."""
        kept = _DRIFT_TIME / (elapsed + _DRIFT_TIME)
        (x, y, z), (a, b, c) = self._offset, step
        self._offset = x, y, z = kept * (x + a), kept * (y + b), kept * (z + c)
        (u, v, w), (a, b, c), (i, j, k) = self._surge, velocity, self._velocity
        self._surge = u, v, w = kept * (u + a - i), kept * (v + b - j), kept * (w + c - k)
        self._velocity = velocity
        kept = _LAG_MEMORY / (elapsed + _LAG_MEMORY)
        self._covariance = kept * self._covariance - (x * u + y * v + z * w) * elapsed
        self._energy = kept * self._energy + (u * u + v * v + w * w) * elapsed
        fitted = self._covariance + _FIRST_LAG * _FIRST_LAG_WEIGHT
        self.lag = min(max(fitted / (self._energy + _FIRST_LAG_WEIGHT), 0.0), _MOST_LAG)


class Estimator:
    """Carries each pose forward along the commands sent since its stamp.

    The commands add up to a track. Each pose gives an offset from that track, which is smoothed
    as far as the noise calls for.

    Args:
        drive: The kind of robot.
        dimension: The number of axes along which it moves.
        history: How old (s) a pose can be.
        memory: How old (s) a time that `pose_at` is asked for can be.
    """

    def __init__(self, drive: Drive, dimension: int, history: float, memory: float) -> None:
        self._drive, self._history, self._memory = drive, history, memory
        self._past: deque[tuple[float, Vector, float]] = deque()
        self._moving = tuple(float(axis < dimension) for axis in range(3))
        self._flaws = Flaws(dimension)
        self._command, self._lagging_turn = STOP, 0.0
        self._track: deque[_Mark] = deque([(-math.inf, 0.0, 0.0, 0.0, 0.0, ZERO, 0.0, ZERO)])
        self._offset = self._raw_offset = ZERO
        self._yaw_offset, self._stamp = 0.0, -math.inf

    def observe(self, pose: Pose) -> None:
        """Take a sound pose."""
        track, (stamp, (a, b, c), _), heading = self._track, pose, pose.yaw
        while len(track) > 1 and track[1][0] <= stamp:
            track.popleft()
        time, x, y, z, yaw, (u, v, w), turn, lagging = track[0]
        since = min(max(stamp - time, 0.0), self._history)
        x, y, z = a - x - u * since, b - y - v * since, c - z - w * since
        elapsed, gain = stamp - self._stamp, 1.0
        if 0.0 < elapsed <= self._history:
            (a, b, c), (_, sideways, upwards), flaws = self._raw_offset, self._moving, self._flaws
            step = (x - a, (y - b) * sideways, (z - c) * upwards)
            flaws.learn_noise(step)
            flaws.learn_lag(self._drive.along(step, heading), lagging, elapsed)
            gain /= 1.0 + flaws.noise / _SMOOTHED_NOISE * min(0.1 / elapsed, 1.0)
        a, b, c = self._offset
        self._offset = (a + gain * (x - a), b + gain * (y - b), c + gain * (z - c))
        error = math.remainder(heading - yaw - turn * since - self._yaw_offset, math.tau)
        self._yaw_offset += gain * error
        self._raw_offset, self._stamp = (x, y, z), stamp
        past = self._past
        while past and not 0.0 < stamp - past[0][0] <= self._memory + self._history:
            past.popleft()
        past.append((stamp, *self._carry(track[0], stamp)))

    def restart(self) -> None:
        """Take the next pose as it is, after a fault. The noise and the lag stay known."""
        self._stamp = -math.inf
        self._past.clear()

    def forget_lag(self) -> None:
        """Learn the lag anew: a robot that was held back has seemed to lag without end."""
        self._flaws.forget_lag()

    def pose_at(self, stamp: float) -> tuple[Vector, float]:
        """Return the position and the heading at a recent time, such as a scan's."""
        if self._past and stamp < self._past[-1][0]:
            return self._between_poses(stamp)
        mark = next((each for each in reversed(self._track) if each[0] <= stamp), self._track[0])
        return self._carry(mark, stamp)

    def state(
        self, now: float, dt: float, teammates: list[Teammate], dead_band: tuple[float, float]
    ) -> BaseState:
        """Return what is known at `now`."""
        mark, lag = self._track[-1], _LAG_BOUND * self._flaws.lag
        position, yaw = self._carry(mark, now)
        u, v, w = self._drive.velocity(mark[7], yaw)
        coast, swing = (lag * u, lag * v, lag * w), lag * self._lagging_turn
        margin = _NOISE_BOUND * self._flaws.noise
        return BaseState(
            now, dt, position, yaw, self._command, lag, coast, swing, margin, teammates, dead_band
        )

    def send(self, command: Command, now: float) -> None:
        """Note that `command`, in the drive's axes, holds from `now` on."""
        track = self._track
        time, x, y, z, yaw, (u, v, w), turn, (i, j, k) = track[-1]
        since = min(max(now - time, 0.0), self._history)
        share = since / (since + self._flaws.lag + 1e-9)
        a, b, c = self._command.linear
        lagging = (i + share * (a - i), j + share * (b - j), k + share * (c - k))
        self._lagging_turn += share * (turn - self._lagging_turn)
        self._command = command
        yaw, turn = yaw + turn * since, command.angular[2]
        heading = self._yaw_offset + yaw + 0.5 * turn * min(since, 0.1)
        velocity = self._drive.velocity(command.linear, heading)
        while track and track[-1][0] >= now:  # the clock stands still, or went back
            track.pop()
        track.append(
            (now, x + u * since, y + v * since, z + w * since, yaw, velocity, turn, lagging)
        )
        while len(track) > 1 and track[1][0] < now - self._history:
            track.popleft()

    def _between_poses(self, stamp: float) -> tuple[Vector, float]:
        end, (a, b, c), last_yaw = self._past[-1]
        for time, (x, y, z), yaw in reversed(self._past):
            if time <= stamp:
                share = (stamp - time) / (end - time)
                position = (x + share * (a - x), y + share * (b - y), z + share * (c - z))
                return position, yaw + share * math.remainder(last_yaw - yaw, math.tau)
            end, (a, b, c), last_yaw = time, (x, y, z), yaw
        return (a, b, c), last_yaw

    def _carry(self, mark: _Mark, until: float) -> tuple[Vector, float]:
        time, x, y, z, yaw, (u, v, w), turn, _ = mark
        since, (a, b, c) = min(max(until - time, 0.0), self._history), self._offset
        position = (a + x + u * since, b + y + v * since, c + z + w * since)
        return position, self._yaw_offset + yaw + turn * since
