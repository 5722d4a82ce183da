"""What a robot did, and what it was meant to do."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from mixprim_ros.cover.parameters import ControllerParameters
from mixprim_ros.geometry.grid import Grid
from mixprim_ros.recordings.bags.track import Robot
from mixprim_ros.robot.parameters import RobotParameters
from mixprim_ros.teach.parameters.publisher import LimitParameters
from mixprim_ros.util.types import Array

if TYPE_CHECKING:
    from mixprim_ros.cover.ergodic.targets import Target
    from mixprim_ros.teach.models.primitive import Primitive


@dataclass(frozen=True, eq=False)
class Run:
    """One robot or a team, from a bag or a simulation, with what its reader had to say.

    `known_areas` holds the time (s) and the free area (m²) of each map that an explorer got.
    """

    name: str
    robots: Sequence[Robot]
    notes: Sequence[str] = ()
    known_areas: Array | None = None


@dataclass(frozen=True, eq=False)
class Expectations:
    """What a run is held against. Every part is optional.

    Attributes:
        parameters: The ergodic controller's, for the coverage and the limits.
        map: The floor to cover.
        keepout: The parts of it that are forbidden.
        model: The motion that was taught.
        target: Stands in for the target of `parameters`.
        follower: The limits of a robot that follows a reference.
        limits: The limits on each of the model's dimensions.
    """

    parameters: ControllerParameters | None = None
    map: Grid | None = None
    keepout: Grid | None = None
    model: "Primitive | None" = None
    target: "Target | None" = None
    follower: RobotParameters | None = None
    limits: LimitParameters | None = None

    @property
    def robot(self) -> RobotParameters | None:
        """The robot's size and limits, if they are known."""
        return self.parameters.robot if self.parameters else self.follower
