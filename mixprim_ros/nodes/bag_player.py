"""Plays a bag's poses, map and target to a controller, in simulated time.

Unlike `ros2 bag play`, it repeats no recorded command, and its clock follows the poses' stamps.
"""

import sys
from dataclasses import dataclass
from pathlib import Path

from nav_msgs.msg import OccupancyGrid, Odometry
from rclpy.node import Node
from rosgraph_msgs.msg import Clock

from mixprim_ros.analysis.from_bag import load_expectations, read_run
from mixprim_ros.cover.ergodic.targets import GridTarget
from mixprim_ros.errors import FileError
from mixprim_ros.geometry.pose import Pose
from mixprim_ros.nodes.common.conversions import fill_pose, to_grid_message, to_stamp
from mixprim_ros.nodes.common.parameter_binding import NODE_OPTIONS, ParameterBinding
from mixprim_ros.nodes.common.qos import LATCHED, RELIABLE
from mixprim_ros.nodes.common.runner import run
from mixprim_ros.recordings.bags.reader import Selection
from mixprim_ros.util.parameters.declaration import REQUIRED, parameter

FRAME = "replay"  # stands for the controller's frame, which no TF on the network then disturbs
_PERIOD = 0.01  # s
_LEAD_IN = 2.0  # s at the first pose, in which the controller gets ready


@dataclass(frozen=True, kw_only=True)
class PlayerParameters:
    """What `bag_player` plays to the controller."""

    bag: str = parameter(REQUIRED, "The bag, of any kind that `mixprim analyze` reads.")
    params_file: str = parameter(
        REQUIRED, "The controller's parameter file, which says which poses it heard."
    )
    topic: str = parameter("", "The poses, if several fit. `/tf:FRAME:BASE` follows TF.")
    map: str = parameter("", "A map's YAML file. Empty: with `use_map`, the one in the bag.")
    speed: float = parameter(1.0, "How much faster than recorded.", above=0.0, at_most=20.0)


class BagPlayer(Node):
    """Publishes `/clock` and `odom` once the controller listens, and stays after the end."""

    def __init__(self) -> None:
        super().__init__("bag_player", **NODE_OPTIONS)
        given = ParameterBinding(self, PlayerParameters).values
        notes: list[str] = []
        expected = load_expectations(notes, given.params_file, (given.map, None))
        selection = Selection([given.topic] if given.topic else [])
        recorded, expected = read_run(Path(given.bag).expanduser(), selection, expected)
        self._track = recorded.robots[0].motion
        if not self._track.is_cartesian:
            raise FileError(given.bag, f"{self._track.topic} holds joint states, not poses")
        for note in [*notes, *recorded.notes]:
            self.get_logger().info(note)
        self._times = self._track.times - self._track.times[0] + 1.0
        self._step, self._now, self._next = given.speed * _PERIOD, 1.0, 0
        self._lead_in = _LEAD_IN
        self._clock_out = self.create_publisher(Clock, "/clock", RELIABLE)
        self._poses = self.create_publisher(Odometry, "odom", RELIABLE)
        target = expected.target.grid if isinstance(expected.target, GridTarget) else None
        grids = {
            "map": expected.map,
            "keepout_filter_mask": expected.keepout,
            "ergodic_controller/target": target,
        }
        for topic, grid in grids.items():
            if grid is not None:
                publisher = self.create_publisher(OccupancyGrid, topic, LATCHED)
                publisher.publish(to_grid_message(grid, FRAME, self._now))
        self._timer = self.create_timer(_PERIOD, self._on_tick)

    def _on_tick(self) -> None:
        if self._lead_in > 0.0:
            self._lead_in -= _PERIOD * bool(self.count_publishers("ergodic_controller/metric"))
            self._clock_out.publish(Clock(clock=to_stamp(self._now)))
            self._publish(0)
            return
        self._now += self._step  # a fixed step: a late tick slows the replay, and skips nothing
        self._clock_out.publish(Clock(clock=to_stamp(self._now)))
        while self._next < len(self._times) and self._times[self._next] <= self._now:
            self._publish(self._next)
            self._next += 1
        if self._now > self._times[-1] + 0.5:
            self.get_logger().info(f"the bag has ended after {self._next} poses")
            self._timer.cancel()

    def _publish(self, index: int) -> None:
        x, y, z, *turn = self._track.values[index].tolist()
        w, i, j, k = turn or (1.0, 0.0, 0.0, 0.0)
        message = Odometry(child_frame_id="base_link")
        message.header.stamp, message.header.frame_id = to_stamp(self._times[index]), FRAME
        fill_pose(message.pose.pose, Pose(0.0, (x, y, z), (w, i, j, k)))
        self._poses.publish(message)


if __name__ == "__main__":
    sys.exit(run(BagPlayer))
