"""What `MapStrategy` asks of a job. A job chooses courses, and the strategy drives them."""

import abc
import functools
from collections.abc import Callable
from typing import Any, NamedTuple

from mixprim_ros.cover.on_map.coverage_store import TimeSpent
from mixprim_ros.cover.on_map.covered import Covered
from mixprim_ros.cover.on_map.map_processing import Survey, survey
from mixprim_ros.cover.on_map.router import Router
from mixprim_ros.cover.on_map.speed_profile import Course
from mixprim_ros.cover.parameters import ControllerParameters
from mixprim_ros.cover.searching.belief import Belief
from mixprim_ros.cover.strategy import Ending, World
from mixprim_ros.robot.state import BaseState
from mixprim_ros.util.reason import NO_REASON, Reason
from mixprim_ros.util.types import Array


class Plan(NamedTuple):
    """A course, or None if there is nowhere to go for now, and a `note` for the job itself."""

    course: Course | None
    note: Any = None


Planner = Callable[[Survey, Router], Plan]


class Situation(NamedTuple):
    """What a job knows when it is asked for a course.

    Attributes:
        state: The robot's, on the latest tick.
        survey: The map.
        ahead: What the robot still drives before the new course, or None if that begins at once.
        heading: The robot's (rad), where the new course begins.
        hindered: Whether obstacles that the map lacks count as occupied at present.
    """

    state: BaseState
    survey: Survey
    ahead: Course | None
    heading: float
    hindered: bool


class Job(abc.ABC):
    """One run of a job. Its methods run on the tick, and only its planners may take long.

    Attributes:
        tight: Whether its routes come as near to the walls as a robot can follow them.
        wary: Whether its next course keeps away from all that the scan shows, and not only from
            what has blocked the robot.
        covers: Whether the strategy keeps count of the floor that is covered.
        goal: The (x, y) that it heads for, if teammates are to know.
        resting: Whether it wants the robot to stand while it has no course.
        foresight: How many times longer than the last one its next plan may take.
        belief: Where a lost thing may be. The strategy sets it.
        outdated: Set it to have the present course replaced. The robot drives on meanwhile.
        signal: One number that teammates get, as the z of the robot's route.
    """

    tight = wary = resting = False
    covers = True
    foresight = 1.0
    goal: Array | None = None
    belief: Belief

    def __init__(self, parameters: ControllerParameters, spent: TimeSpent, covered: Covered):
        self.parameters, self.spent, self.covered = parameters, spent, covered
        self.outdated, self.signal = False, 0.0

    @classmethod
    def surveyor(
        cls, parameters: ControllerParameters, world: World, known: Survey | None, same_map: bool
    ) -> Callable[[], Survey]:
        """Return the work of surveying a world. `known` is this kind of job's last survey."""
        terrain = known.terrain if known and same_map else None
        return functools.partial(survey, parameters, world, terrain, cls.tight)

    @abc.abstractmethod
    def planner(self, situation: Situation) -> Planner:
        """Return the work of planning a course from the router's position. It must pickle."""

    def adopt(self, plan: Plan, situation: Situation) -> Ending | None:
        """Take note of a plan, and say if the job ends. It only can if nothing was `ahead`."""
        return None

    def watch(self, state: BaseState, metres_left: float) -> None:  # noqa: B027
        """Take a tick on which the robot may drive, with so much of its course left."""

    def look(self, state: BaseState, obstacles: Array) -> None:  # noqa: B027
        """Take the same tick's scan points within the sensor's radius, if the job `covers`."""

    def ending(self) -> Ending | None:
        """Say if the job ends now, whatever is left of its course."""
        return None

    def resurvey(self, survey: Survey, new_target: bool) -> None:  # noqa: B027
        """Take a new survey. A new zone always replaces the course."""

    def waits_for(self, state: BaseState) -> Reason:
        """Return why the next course is not to be planned yet, or no reason."""
        return NO_REASON

    def status_values(self) -> dict[str, float]:
        """Return what the job adds to the status, such as `progress`."""
        return {}
