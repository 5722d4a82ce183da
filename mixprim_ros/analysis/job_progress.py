"""How an exploration or a search got on: the known area, or the belief that was left."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from mixprim_ros.analysis.coverage import floor_of, pooled
from mixprim_ros.analysis.expectations import Expectations, Run
from mixprim_ros.cover.box.search import BoxDetector
from mixprim_ros.cover.ergodic.targets import UniformTarget
from mixprim_ros.cover.on_map.search_field import Detector
from mixprim_ros.cover.parameters import ControllerParameters
from mixprim_ros.cover.searching.belief import Belief
from mixprim_ros.cover.target_loading import load_target
from mixprim_ros.errors import InputError
from mixprim_ros.geometry.grid import Grid
from mixprim_ros.maps.lidar_map import LidarMap
from mixprim_ros.util.types import Array

_LOOK = 0.1  # s between two looks, at least
_STRIDE = 0.08  # of the sensor's radius that a robot drives between two, if that takes longer
_LONGEST_LOOK = 0.5  # s


@dataclass(frozen=True, eq=False)
class JobProgress:
    """A run against its job.

    Attributes:
        job: `explore` or `search`.
        times: When each of `values` was reached (s).
        values: The known free area (m²), or the share of the belief that was left.
        picture: The map, or the belief's density (1/m²) from above, at the end.
        figures: Those for the summary, by their keys.
        note: How the values were found, if that needs saying.
    """

    job: str
    times: Array
    values: Array
    picture: Grid
    figures: dict[str, float]
    note: str = ""


def measure_progress(
    run: Run, expected: Expectations, parameters: ControllerParameters
) -> JobProgress:
    """Hold a run against the job `explore` or `search`.

    Raises:
        InputError: If there are no poses, or they are not on the map.
    """
    if not all(robot.motion.is_cartesian for robot in run.robots):
        raise InputError(f"job: {parameters.job} needs poses, not joint states")
    return (_explored if parameters.job == "explore" else _searched)(run, expected, parameters)


def _explored(run: Run, expected: Expectations, parameters: ControllerParameters) -> JobProgress:
    assert expected.map is not None
    if run.known_areas is not None and len(run.known_areas) > 1:
        times, areas = run.known_areas.T
        return JobProgress("explore", times, areas, expected.map, _known(run, times, areas))
    floor = floor_of(expected, run.robots[0].motion.values, parameters)
    lidar, rows = LidarMap(expected.map, parameters.scan.range, parameters.map.free_threshold), []
    for time, position, _ in _looks(run, 0.0):
        lidar.look(*position[:2])
        rows.append((time, lidar.area))
    (times, areas), cells = np.transpose(rows), floor.cells
    share = float(lidar.seen(cells)[cells.values].mean())
    figures = _known(run, times, areas) | {"floor_area": floor.area, "floor_known": share}
    note = f"the known area is what a {parameters.scan.range:g} m lidar sees from the path"
    return JobProgress("explore", times, areas, lidar.grid(), figures, note)


def _known(run: Run, times: Array, areas: Array) -> dict[str, float]:
    start = min(robot.motion.times[0] for robot in run.robots)
    most = float(times[np.argmax(areas >= 0.95 * areas[-1])] - start)
    return {"known_area": float(areas[-1]), "time_to_most_known": max(most, 0.0)}


def _searched(run: Run, expected: Expectations, parameters: ControllerParameters) -> JobProgress:
    detector: BoxDetector | Detector
    if expected.map is None:
        detector = BoxDetector(parameters)
    else:
        detector = Detector(floor_of(expected, run.robots[0].motion.values, parameters))
    prior = detector.prior(expected.target or load_target(parameters) or UniformTarget())
    belief, rows = Belief(parameters.search.detection_rate), []
    belief.place(prior)
    for time, position, seconds in _looks(run, _STRIDE * parameters.robot.sensor_radius):
        belief.look(detector.view(position), seconds)
        rows.append((time, belief.left, seconds / len(run.robots)))
    (times, left, spans), cells = np.transpose(rows), prior.masses
    density = belief.masses().reshape(*cells.values.shape[:2], -1).sum(axis=2) / cells.resolution**2
    figures = {"belief_left": belief.left, "mean_time_to_find": float(left @ spans)}
    return JobProgress("search", times, left, replace(cells, values=density), figures)


def _looks(run: Run, stride: float) -> Iterator[tuple[float, list[float], float]]:
    """Yield the time, the position and the running time (s) of each look, in order of time."""
    looks = []
    for robot in run.robots:
        times, points, dwells = (each.tolist() for each in pooled([robot]))
        last, place, seconds = -math.inf, points[0], 0.0
        for time, point, dwell in zip(times, points, dwells, strict=True):
            seconds += dwell
            due = time - last >= _LONGEST_LOOK or math.dist(point, place) >= stride
            if (due and time - last >= _LOOK - 1e-6) or time == times[-1]:
                looks.append((time, point, seconds))
                last, place, seconds = time, point, 0.0
    yield from sorted(looks)
