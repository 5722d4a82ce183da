"""Get a robot going again that has made no headway for too long.

Both laws are local. A robot can be wedged between the fence and a teammate, or turn to and fro
after a direction that keeps changing. Then it drives to the least covered of a few places.
"""

import math

import numpy as np

from mixprim_ros.cover.ergodic.cosine_basis import CosineBasis, row_products
from mixprim_ros.robot.drive_models import ZERO
from mixprim_ros.robot.parameters import RobotParameters
from mixprim_ros.robot.state import BaseState
from mixprim_ros.util.types import Array, Vector

_PLACES = 32
_HEADWAY = 0.05  # of the longest side
_HEADWAY_TIME = 2.0  # s at top speed, if that is less
_PATIENCE = 2.0  # times as long as the robot needs to turn round and make that headway
_LEAST_PATIENCE = 4.0  # s


class Recovery:
    """Watches a robot's headway.

    Attributes:
        goal: Where the robot should drive (m), while it escapes.
    """

    def __init__(self, basis: CosineBasis, robot: RobotParameters) -> None:
        self.goal: list[float] | None = None
        self._basis = basis
        self._headway = min(_HEADWAY * basis.sides.max(), _HEADWAY_TIME * robot.max_speed)
        needed = _time_for(self._headway, robot.max_speed, robot.max_acceleration)
        if robot.model == "differential":
            needed += _time_for(math.pi, robot.max_angular_speed, robot.max_angular_acceleration)
        self._patience = max(_PATIENCE * needed, _LEAST_PATIENCE)
        self._random = np.random.default_rng(0)
        self._anchor, self._waited, self._legs = ZERO, 0.0, 0

    def stuck(self, state: BaseState, spread: float) -> bool:
        """Count a tick, and say whether to `choose` a goal. `spread` (m) is the target's width."""
        self._waited += state.dt
        if math.dist(state.position, self._anchor) > min(self._headway, 0.5 * spread):
            self._anchor, self._waited, self._legs = state.position, 0.0, self._legs - 1
            self.goal = self.goal if self._legs > 0 else None
        return self._waited > self._patience

    def choose(self, state: BaseState, surplus: Array, barred: Vector = ZERO) -> None:
        """Set a goal that does not lie along `barred`. The law takes over after two legs."""
        basis, here = self._basis, state.position[: self._basis.dimension]
        places = basis.lower + basis.sides * self._random.uniform(0.2, 0.8, (_PLACES, len(here)))
        places = places[np.linalg.norm(places - here, axis=1) > 3.5 * self._headway]
        places = places[(places - here) @ barred[: len(here)] <= 0.0]
        if self.goal is not None:  # the best way was blocked, so try any other
            places = places[:1]
        if len(places):
            field = (basis.control_weights * surplus).ravel()
            self.goal = places[
                np.argmin(row_products(list(basis.cosines(places))) @ field)
            ].tolist()
        self._anchor, self._waited, self._legs = state.position, 0.0, 2


def _time_for(distance: float, speed: float, acceleration: float) -> float:
    """Return about the least time (s) in which to cover a distance from rest."""
    return max(distance / speed, math.sqrt(2.0 * distance / acceleration))
