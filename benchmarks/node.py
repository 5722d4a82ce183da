"""The real `ergodic_controller` over DDS, beside a bare rclpy node. It needs Linux."""

import itertools
import statistics
from collections.abc import Callable
from typing import Any

import numpy as np
from nav_msgs.msg import OccupancyGrid, Path
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from std_msgs.msg import Float64

from benchmarks.harness import DATA, duration_text, print_table
from benchmarks.node_rig import POSE_PERIOD, Rig, rig, settings, take_all
from mixprim_ros.geometry.grid import Grid
from mixprim_ros.geometry.pose import STOP
from mixprim_ros.maps.map_file import read_map
from mixprim_ros.nodes.common.conversions import to_grid_message
from mixprim_ros.nodes.common.qos import LATCHED

RUNS = 5
ROOM = settings("cover_sim", "ergodic_controller")
DISPLAYS = {
    "ergodic_controller/metric": Float64,
    "ergodic_controller/path": Path,
    "ergodic_controller/coverage": OccupancyGrid,
    "ergodic_controller/target_density": OccupancyGrid,
}


def steady_run(model: str, rate: float, seconds: float) -> tuple[float, float]:
    """Return the CPU time per tick, and the rate."""
    with rig(ROOM | {"rate": rate, "robot.model": model}, bare=model == "bare") as run:
        run.run_until(lambda: run.sent if model == "bare" else run.command != STOP)
        run.run(1.0)
        first, cpu = len(run.sent), run.cpu_seconds()
        run.run(seconds)
        cpu, periods = run.cpu_seconds() - cpu, np.diff(run.sent[first:]) / 1e9
    return cpu / len(periods), 1.0 / periods.mean()


def compare_steady_runs() -> None:
    """Print the medians of interleaved runs."""
    models, rows = ("bare", "holonomic", "differential"), []
    slow, fast = (
        np.median([[steady_run(m, rate, seconds) for m in models] for _ in range(RUNS)], axis=0)
        for rate, seconds in ((100.0, 8.0), (1000.0, 3.0))
    )
    for name, (bare, *real), text in (
        ("CPU time per tick, 100 Hz", slow[:, 0], duration_text),
        ("Commands delivered per second, 1 kHz", fast[:, 1], "{:.0f}".format),
    ):
        rows.append([name, text(bare), *(f"{text(each)} ({each / bare:.2f}×)" for each in real)])
    print_table("The node over DDS", ["", "Bare node", "Holonomic", "Differential"], rows)


def disturb(run: Rig, building: Grid | None) -> Callable[[], None]:
    """Return a step that watches every display, and sends a new target or map each second."""
    node, steps = run.node, itertools.count(1)
    displays = [
        node.create_subscription(kind, topic, print, 1, raw=True)
        for topic, kind in DISPLAYS.items()
    ]
    setter = node.create_client(SetParameters, "ergodic_controller/set_parameters")
    targets = node.create_publisher(OccupancyGrid, "ergodic_controller/target", 1)
    maps = node.create_publisher(OccupancyGrid, "map", LATCHED)
    chance = np.random.default_rng(0)

    def step() -> None:
        for display in displays:
            list(take_all(display))
        second, part = divmod(next(steps), round(1.0 / POSE_PERIOD))
        if part:
            return
        if building is not None and second % 4 == 1:
            building.values[0, second] = 100  # a map that differs must be prepared anew
            maps.publish(to_grid_message(building, "odom", 0.0))
        elif building is None and second % 2:
            mean = Parameter("target.door.mean", value=chance.uniform(1, 3, 2).tolist())
            setter.call_async(SetParameters.Request(parameters=[mean.to_parameter_msg()]))
        elif second % 4 == (2 if building is None else 3):
            side = 0.04 if building is None else 0.6
            grid = Grid(chance.integers(1, 100, (100, 100)), side)
            targets.publish(to_grid_message(grid, "odom", 0.0))

    return step


def grow(run: Rig, building: Grid) -> Callable[[], None]:
    """Return a step that sends a larger map each second, on cells that have shifted."""
    maps, steps = run.node.create_publisher(OccupancyGrid, "map", LATCHED), itertools.count()
    start = building.to_cells(open_place(building))
    distances = np.hypot(*(np.indices(building.values.shape) - start[:, None, None]))

    def step() -> None:
        second, part = divmod(next(steps), round(1.0 / POSE_PERIOD))
        if not part:
            known = distances * building.resolution < 15.0 + 0.3 * second
            x, y, yaw = building.origin
            origin = (x + 0.02 * (second % 2), y, yaw)
            grid = Grid(np.where(known, building.values, -1), building.resolution, origin)
            maps.publish(to_grid_message(grid, "odom", 0.0))

    return step


def late_ticks(parameters: dict[str, Any], building: Grid | None, *, bare: bool) -> int:
    """Count the periods over 30 ms in 20 s at 50 Hz."""
    start = (2.0, 2.0) if building is None else open_place(building)
    with rig(parameters | {"rate": 50.0}, bare=bare, start=start) as run:
        step = (grow if parameters.get("job") == "explore" else disturb)(run, building)
        run.run_until(lambda: (step(), run.sent if bare else run.command != STOP)[1])
        run.run(1.0, step)
        first = len(run.sent)
        run.run(20.0, step)
        return int(np.sum(np.diff(run.sent[first:]) > 0.03e9))


def open_place(building: Grid) -> tuple[float, float]:
    """Return the free place that is furthest from any wall."""
    from scipy.ndimage import distance_transform_edt

    room = distance_transform_edt(np.pad(building.values == 0, 1))[1:-1, 1:-1]
    return tuple(building.to_world(np.unravel_index(room.argmax(), room.shape)))


def compare_late_ticks() -> None:
    """Print the late ticks of interleaved runs, while heavy work comes in."""
    scenes: dict[str, tuple[dict[str, Any], Grid | None]] = {"New targets in a room": (ROOM, None)}
    if (willow := next(DATA.glob("maps/**/willow*.yaml"), None)) is not None:
        robot = {key: value for key, value in ROOM.items() if key.startswith("robot.")}
        scenes["New maps and targets on willow"] = (robot | {"use_map": True}, read_map(willow))
        exploring = robot | {"use_map": True, "job": "explore"}
        scenes["Exploring willow, with a new map each second"] = (exploring, read_map(willow))
    rows = []
    for name, scene in scenes.items():
        runs = [[late_ticks(*scene, bare=bare) for bare in (True, False)] for _ in range(3)]
        rows.append([name, *(f"{statistics.median(c)} {c}" for c in zip(*runs, strict=True))])
    header = ["With every display watched", "Bare node", "Real node"]
    print_table("Late ticks in 20 s at 50 Hz: the median, and each run", header, rows)


if __name__ == "__main__":
    compare_steady_runs()
    compare_late_ticks()
