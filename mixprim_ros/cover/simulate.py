"""Run controllers against simulated robots, with no ROS and faster than real time."""

import dataclasses
import math
import random
from collections.abc import Sequence

import numpy as np

from mixprim_ros.cover.controller import ErgodicController
from mixprim_ros.cover.parameters import ControllerParameters
from mixprim_ros.errors import InputError
from mixprim_ros.geometry.grid import Grid
from mixprim_ros.geometry.pose import STOP, Pose
from mixprim_ros.robot.simulated_robot import SimulatedRobot
from mixprim_ros.robot.simulator_parameters import ImperfectionParameters
from mixprim_ros.util.notices import with_progress
from mixprim_ros.util.size_limits import MAX_POINTS, MAX_TEAM_SOURCES
from mixprim_ros.util.types import Array

_PACKET = 1300  # bytes of a message, beside the headers of DDS, UDP and IP
_SCAN_PERIOD = 0.1  # s
_SCAN_RAYS = 180


@dataclasses.dataclass(frozen=True)
class Paths:
    """What the robots truly did.

    Attributes:
        times: Each tick's time (s), shape (T,).
        positions: Shape (T, robots, D), in metres.
        yaws: Shape (T, robots), in radians.
        commands: The twist sent on each tick, linear then angular: shape (T, robots, 6).
    """

    times: Array
    positions: Array
    yaws: Array
    commands: Array


class Simulation:
    """One started controller and one robot for each start. Several starts make a team.

    Args:
        parameters: Every controller's parameters.
        starts: For each robot, one number per dimension (m), then optionally the yaw (rad).
        imperfections: The robots' faults. Each robot has its own noise.
        grid: The map, with `use_map`. With `job: explore` it is the hidden truth.

    Attributes:
        lidar_map: With `job: explore`, what the robots' lidars have seen. They get no other map.
        obstacles: What scans see, with `use_scan`. At first, the map.
        packet_loss: The share of the team's network packets that do not arrive. A message that
            fills several is lost with any of them.
        time: The next tick's time (s).

    Raises:
        InputError: If a start or the target cannot be used.
    """

    def __init__(
        self,
        parameters: ControllerParameters,
        starts: Sequence[Sequence[float]],
        imperfections: ImperfectionParameters | None = None,
        grid: Grid | None = None,
    ) -> None:
        if not 1 <= len(starts) <= MAX_TEAM_SOURCES:
            raise InputError(f"a simulation takes from 1 to {MAX_TEAM_SOURCES} starts")
        name = (parameters.team.name or "simulated") if len(starts) > 1 else ""
        team = dataclasses.replace(parameters.team, name=name)
        self._parameters = parameters = dataclasses.replace(parameters, team=team)
        flaws = imperfections or ImperfectionParameters()
        self.robots = [
            self._robot(start, dataclasses.replace(flaws, seed=flaws.seed + index))
            for index, start in enumerate(starts)
        ]
        self.controllers = [ErgodicController(parameters, str(n)) for n in range(len(starts))]
        self.obstacles, self.lidar_map = grid, None
        if grid is not None and parameters.job == "explore":
            from mixprim_ros.maps.lidar_map import LidarMap

            self.lidar_map = LidarMap(grid, parameters.scan.range, parameters.map.free_threshold)
            self.obstacles = self.lidar_map.solid
        for controller in self.controllers:
            if grid is not None and self.lidar_map is None:
                controller.set_map(grid)
            controller.start()
        self.time = self.packet_loss = 0.0
        self._random = random.Random(flaws.seed)
        self._ticks, self._scanned, self._mapped = 0, -math.inf, -math.inf
        self._commands = [STOP] * len(starts)

    @property
    def ended(self) -> bool:
        """Whether every robot's job has an outcome."""
        return all(controller.ended for controller in self.controllers)

    def run(self, duration: float, *, progress: bool = False) -> Paths:
        """Go on for `duration` seconds or to the job's end, and return one row for each tick.

        `progress` shows a bar.

        Raises:
            InputError: If that is too many ticks, or a map or target turns out unusable.
        """
        robots, count = self.robots, self.count_ticks(duration)
        times, rows, ticks = np.empty(count), np.empty((count, len(robots), 10)), range(count)
        for tick in with_progress(ticks, count, "Simulating", "tick") if progress else ticks:
            times[tick] = self.time
            poses = [Pose(self.time, robot.position, robot.orientation) for robot in robots]
            self._tick()
            rows[tick] = [
                (*pose.position, pose.yaw, *linear, *angular)
                for pose, (linear, angular) in zip(poses, self._commands, strict=True)
            ]
            if self.ended:
                times, rows = times[: tick + 1], rows[: tick + 1]
                break
        return Paths(times, rows[..., : self._parameters.dimension], rows[..., 3], rows[..., 4:])

    def count_ticks(self, duration: float) -> int:
        """Return the ticks in `duration` seconds, or raise `InputError` past the limit."""
        longest = MAX_POINTS / len(self.robots) / self._parameters.rate
        if not 0.0 < duration <= longest:
            raise InputError(
                f"the duration must be above 0 and at most {longest:g} s, which makes the limit "
                f"of {MAX_POINTS:,} rows, not {duration:g}"
            )
        return max(round(duration * self._parameters.rate), 1)

    def _robot(self, start: Sequence[float], flaws: ImperfectionParameters) -> SimulatedRobot:
        parameters, size = self._parameters, self._parameters.dimension
        if len(start) not in (size, size + 1) or not all(abs(each) < 1e9 for each in start):
            raise InputError(
                f"a start needs {size} finite numbers, then optionally the yaw, not {list(start)}"
            )
        return SimulatedRobot(
            start[:size],
            start[size] if len(start) > size else 0.0,
            flaws,
            differential=parameters.robot.model == "differential",
            world_axes=parameters.command.frame == "world",
        )

    def _tick(self) -> None:
        now, rate = self.time, self._parameters.rate
        pairs = list(zip(self.controllers, self.robots, strict=True))
        scanning = now - self._scanned >= _SCAN_PERIOD - 1e-9
        if scanning:
            self._scanned = now
            self._map()
        for controller, robot in pairs:
            for pose in robot.measure(now):
                controller.observe(pose, now)
            controller.prepare()
            if scanning and self._parameters.use_scan:
                self._scan(controller, robot)
        if self._ticks == 0:  # robots that are switched on hear each other before they are started
            for controller in self.controllers:
                self._broadcast(controller)
        for index, (controller, robot) in enumerate(pairs):
            self._commands[index] = controller.step(now)
            controller.plan(now)
            self._broadcast(controller)
            robot.advance(self._commands[index], 1.0 / rate)
        self._ticks += 1
        self.time = self._ticks / rate

    def _map(self) -> None:
        """Do a SLAM's part."""
        if (lidar_map := self.lidar_map) is None:
            return
        for robot in self.robots:
            lidar_map.look(*robot.position[:2])
        if self.time - self._mapped >= lidar_map.period - 1e-9:
            self._mapped, grid = self.time, lidar_map.grid()
            for controller in self.controllers:
                controller.set_map(grid)

    def _broadcast(self, sender: ErgodicController) -> None:
        if (report := sender.report(self.time)) is not None:
            chance = (1.0 - self.packet_loss) ** math.ceil(len(report) / _PACKET)
            for controller in self.controllers:
                if controller is not sender and self._random.random() < chance:
                    controller.hear(report, self.time)

    def _scan(self, controller: ErgodicController, robot: SimulatedRobot) -> None:
        from mixprim_ros.maps.laser_scan import Scan, cast_rays

        if self.obstacles is not None:
            x, y, _ = robot.position
            step, reach = math.tau / _SCAN_RAYS, self._parameters.scan.range
            angles = Pose(0.0, robot.position, robot.orientation).yaw + step * np.arange(_SCAN_RAYS)
            ranges = cast_rays(self.obstacles, x, y, angles, reach)
            controller.sense(Scan(self.time, 0.0, step, ranges, 0.0, reach), self.time)
