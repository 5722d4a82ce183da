"""Where the robot is now, from poses that come late and noisy."""

import math
from collections import deque

from mixprim_ros.control.drives import ZERO, Drive
from mixprim_ros.control.motion import STOP, Command, Pose, Vector
from mixprim_ros.control.pilot import Situation, Teammate

_FIRST_NOISE = 0.03  # m, assumed until poses show better
_NOISE_SAMPLES = 60
_NOISE_BOUND = 3.0  # standard deviations in the margin
_SMOOTHED_NOISE = 0.01  # m: with this much, a pose and the prediction count alike
_FIRST_LAG = 0.5  # s, assumed until the robot's accelerations show better
_FIRST_LAG_WEIGHT = 0.01  # m²/s: a tenth of one brisk start
_LAG_MEMORY = 60.0  # s
_MOST_LAG = 2.0  # s
_LAG_BOUND = 1.25
_DRIFT_TIME = 1.0  # s: slower changes of the offset are drift, not lag


class Estimator:
    """Carries each pose forward along the commands sent since its stamp.

    The commands add up to a track, and each pose gives an offset from that track. The offset's
    roughness measures the noise. A robot that trails its commands by τ has the offset −τ v plus
    drift, so a regression on the velocity measures the lag, stamped or not.
    """

    def __init__(self, drive: Drive, dimension: int, history: float) -> None:
        """Keep `history` seconds of commands, for a robot that moves along `dimension` axes."""
        self._drive, self._axes, self._history = drive, range(dimension), history
        self._variance, self._samples = 0.0, 0
        self._covariance = self._energy = 0.0
        self._lag, self._noise = _FIRST_LAG, _FIRST_NOISE
        self._command = STOP
        self._trailing = ZERO
        self._trailing_turn = 0.0
        # (time, x, y, z, yaw) on the track, then the velocity from there and its lagging copy
        self._track: deque[tuple[float, float, float, float, float, Vector, float, Vector]]
        self._track = deque([(-math.inf, 0.0, 0.0, 0.0, 0.0, ZERO, 0.0, ZERO)])
        self._offset, self._yaw_offset = [0.0, 0.0, 0.0], 0.0
        self._stamp = -math.inf
        self._raw, self._rise, self._drift, self._usual = ([0.0, 0.0, 0.0] for _ in range(4))

    def observe(self, pose: Pose) -> None:
        """Take a sound pose, which is newer than the last unless `restart` came between."""
        track, stamp = self._track, pose.stamp
        while len(track) > 1 and track[1][0] <= stamp:
            track.popleft()
        time, x, y, z, yaw, (u, v, w), turn, trailing = track[0]
        since = min(max(stamp - time, 0.0), self._history)
        a, b, c = pose.position
        raw = [a - x - u * since, b - y - v * since, c - z - w * since]
        yaw_error = math.remainder(pose.yaw - yaw - turn * since - self._yaw_offset, math.tau)
        elapsed, self._stamp = stamp - self._stamp, stamp
        if 0.0 < elapsed <= self._history:
            self._learn(raw, trailing, elapsed)
            gain = 1.0 / (1.0 + self._noise / _SMOOTHED_NOISE * min(0.1 / elapsed, 1.0))
            self._offset = [
                old + gain * (new - old) for old, new in zip(self._offset, raw, strict=True)
            ]
            self._yaw_offset += gain * yaw_error
        else:
            self._offset, self._drift, self._usual = raw, list(raw), list(trailing)
            self._yaw_offset += yaw_error
        self._raw = raw

    def restart(self) -> None:
        """Take the next pose as it is, after a fault. The noise and the lag stay known."""
        self._stamp = -math.inf

    def pose_at(self, stamp: float) -> tuple[Vector, float]:
        """Return the position and the heading at a recent time, such as a scan's."""
        entry = next((each for each in reversed(self._track) if each[0] <= stamp), self._track[0])
        time, x, y, z, yaw, (u, v, w), turn, _ = entry
        since = min(max(stamp - time, -self._history), self._history)
        a, b, c = self._offset
        position = (a + x + u * since, b + y + v * since, c + z + w * since)
        return position, self._yaw_offset + yaw + turn * since

    def situation(self, now: float, dt: float, teammates: list[Teammate]) -> Situation:
        """Return what is known at `now`."""
        time, x, y, z, yaw, (u, v, w), turn, _ = self._track[-1]
        since = min(max(now - time, 0.0), self._history)
        a, b, c = self._offset
        i, j, k = self._trailing
        lag = _LAG_BOUND * self._lag
        return Situation(
            now,
            dt,
            (a + x + u * since, b + y + v * since, c + z + w * since),
            self._yaw_offset + yaw + turn * since,
            self._command,
            lag,
            (lag * i, lag * j, lag * k),
            lag * self._trailing_turn,
            _NOISE_BOUND * self._noise,
            teammates,
        )

    def send(self, command: Command, now: float) -> None:
        """Note that `command`, in the drive's axes, holds from `now` on."""
        track = self._track
        time, x, y, z, yaw, (u, v, w), turn, (i, j, k) = track[-1]
        if now < time:
            track.clear()
        since = min(max(now - time, 0.0), self._history)
        yaw += turn * since
        rate = command.angular[2]
        share = since / (since + self._lag + 1e-9)
        self._trailing = (i + share * (u - i), j + share * (v - j), k + share * (w - k))
        self._trailing_turn += share * (turn - self._trailing_turn)
        self._command = command
        velocity = self._drive.velocity(
            command, self._yaw_offset + yaw + 0.5 * rate * min(since, 0.1)
        )
        x, y, z = x + u * since, y + v * since, z + w * since
        if track and now == time:
            track.pop()
        track.append((now, x, y, z, yaw, velocity, rate, self._trailing))
        while len(track) > 1 and track[1][0] < now - self._history:
            track.popleft()

    def _learn(self, raw: list[float], trailing: Vector, elapsed: float) -> None:
        """Update the noise and the lag from a new offset."""
        drift, usual, rise, last = self._drift, self._usual, self._rise, self._raw
        share = elapsed / (elapsed + _DRIFT_TIME)
        roughness = covariance = energy = 0.0
        for axis in self._axes:
            step = raw[axis] - last[axis]
            roughness += (step - rise[axis]) ** 2
            rise[axis] = step
            drift[axis] += share * (raw[axis] - drift[axis])
            usual[axis] += share * (trailing[axis] - usual[axis])
            surge = trailing[axis] - usual[axis]
            covariance -= surge * (raw[axis] - drift[axis])
            energy += surge * surge
        self._samples += 1
        variance = roughness / (6.0 * len(self._axes))  # of white noise's second difference
        self._variance += (variance - self._variance) / min(self._samples, _NOISE_SAMPLES)
        self._noise = max(math.sqrt(self._variance), _FIRST_NOISE * 0.8 ** min(self._samples, 99))
        kept = 1.0 - min(elapsed / _LAG_MEMORY, 1.0)
        self._covariance = kept * self._covariance + covariance * elapsed
        self._energy = kept * self._energy + energy * elapsed
        fitted = self._covariance + _FIRST_LAG * _FIRST_LAG_WEIGHT
        self._lag = min(max(fitted / (self._energy + _FIRST_LAG_WEIGHT), 0.0), _MOST_LAG)
