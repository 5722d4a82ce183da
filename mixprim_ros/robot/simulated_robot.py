"""A kinematic robot, with the faults of a real one if asked."""

import math
import random
from collections import deque
from collections.abc import Sequence

from mixprim_ros.geometry.pose import STOP, Command, Pose, yaw_quaternion
from mixprim_ros.geometry.quaternion import compose, rotate, turn_by
from mixprim_ros.robot.simulator_parameters import ImperfectionParameters
from mixprim_ros.util.types import Quaternion, Vector

_SOON = 1e-9  # s: what is due within this is due now, whatever the rounding


class SimulatedRobot:
    """Integrates commands, and measures its own pose.

    Args:
        start: Its x and perhaps y and z (m). With a z, that is noisy too.
        yaw: Its heading (rad).
        imperfections: Its latency, noise and lag.
        differential: Whether it follows only the forward speed and the turn about z.
        world_axes: Whether commands are in the world's axes, not its own.

    Attributes:
        position: Where it truly is (m).
        orientation: How it is truly turned.
        velocity: Its true velocity, in the axes of its commands.
    """

    def __init__(
        self,
        start: Sequence[float],
        yaw: float,
        imperfections: ImperfectionParameters,
        *,
        differential: bool = False,
        world_axes: bool = False,
    ) -> None:
        x, y, z = (*start, 0.0, 0.0)[:3]
        self.position: Vector = (x, y, z)
        self.orientation: Quaternion = yaw_quaternion(yaw)
        self.velocity = STOP
        self._flaws, self._differential, self._world_axes = imperfections, differential, world_axes
        self._noises = [imperfections.pose_noise * (axis < len(start)) for axis in range(3)]
        self._random = random.Random(imperfections.seed)
        self._in_transit: deque[Pose] = deque()
        self._next_measurement = self._now = -math.inf

    def advance(self, command: Command, dt: float) -> None:
        """Follow a finite command for `dt` seconds."""
        if self._differential:
            command = Command((command.linear[0], 0.0, 0.0), (0.0, 0.0, command.angular[2]))
        before, lag = self.velocity, self._flaws.velocity_lag
        self.velocity = mean = command
        if lag > 0.0 and dt > 0.0:
            self.velocity = _blend(command, before, math.exp(-dt / lag))
            mean = _blend(command, before, -math.expm1(-dt / lag) * lag / dt)
        middle = self.orientation
        if any(mean.angular):
            half = turn_by(mean.angular, 0.5 * dt)
            if self._world_axes:
                self.orientation = compose(half, compose(half, middle))
            else:
                middle = compose(middle, half)
                self.orientation = compose(middle, half)
        u, v, w = mean.linear if self._world_axes else rotate(middle, mean.linear)
        x, y, z = self.position
        self.position = (x + u * dt, y + v * dt, z + w * dt)

    def measure(self, now: float) -> list[Pose]:
        """Return the poses that arrive by `now`, each stamped when it was measured."""
        flaws, in_transit = self._flaws, self._in_transit
        if now < self._now:
            in_transit.clear()
            self._next_measurement = now
        self._now = now
        if now + _SOON >= self._next_measurement:
            in_transit.append(self._noisy(now))
            if flaws.pose_rate > 0.0:
                following = self._next_measurement + 1.0 / flaws.pose_rate
                self._next_measurement = (
                    following if following > now else now + 1.0 / flaws.pose_rate
                )
        arrived = []
        while in_transit and in_transit[0].stamp + flaws.pose_latency <= now + _SOON:
            arrived.append(in_transit.popleft())
        return arrived

    def _noisy(self, now: float) -> Pose:
        (x, y, z), orientation, gauss = self.position, self.orientation, self._random.gauss
        if self._flaws.pose_noise > 0.0:
            a, b, c = self._noises
            x, y, z = gauss(x, a), gauss(y, b), gauss(z, c)
        if self._flaws.yaw_noise > 0.0:
            orientation = compose(yaw_quaternion(gauss(0.0, self._flaws.yaw_noise)), orientation)
        return Pose(now, (x, y, z), orientation)


def _blend(command: Command, other: Command, share: float) -> Command:
    """Return `command`, moved towards `other` by `share` of the way."""
    linear, angular = (
        (x + share * (a - x), y + share * (b - y), z + share * (c - z))
        for (x, y, z), (a, b, c) in zip(command, other, strict=True)
    )
    return Command(linear, angular)
