"""Notice a robot that gets nowhere, whatever the cause."""

import math

from mixprim_ros.cover.parameters import ControllerParameters
from mixprim_ros.util.reason import NO_REASON, Reason
from mixprim_ros.util.types import Vector

_PATIENCE = 7.0  # s
_HEADWAY = 0.1  # m, or less for a slow robot or a small box
_NO_PROGRESS = Reason(
    "no_progress", f"the robot has got nowhere for {_PATIENCE:g} s, although it has work to do"
)


class StandstillMonitor:
    """Warns when the measured position stays in one place, unless the target asks for that."""

    def __init__(self, parameters: ControllerParameters) -> None:
        domain = parameters.domain
        sides = [high - low for low, high in zip(domain.lower, domain.upper, strict=True)]
        self._headway = min(
            _HEADWAY, 2.0 * parameters.robot.max_speed, 0.05 * max(sides, default=math.inf)
        )
        self.restart()

    @property
    def warning(self) -> Reason:
        """What to warn of, or no reason."""
        return _NO_PROGRESS if self._stood > _PATIENCE else NO_REASON

    def restart(self) -> None:
        """Count from the next tick."""
        self._anchor: Vector = (math.inf, 0.0, 0.0)
        self._stood = 0.0

    def count(self, position: Vector, noise: float, dt: float) -> None:
        """Take a tick of `dt` seconds at a position that may be off by `noise` (m)."""
        self._stood += dt
        if math.dist(position, self._anchor) > max(self._headway, noise):
            self._anchor, self._stood = position, 0.0
