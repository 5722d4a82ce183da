"""How steadily messages came, and when the controller was running."""

from dataclasses import dataclass

import numpy as np

from mixprim_ros._typing import Array
from mixprim_ros.analysis.kinematics import windows
from mixprim_ros.formats.bags.track import Robot, Track

_GAP_PERIODS = 3.0
_FEWEST_METRICS = 3  # that show when the controller ran
_LONGEST_SILENCE = 1.0  # s for which a command is taken to stay in force


@dataclass(frozen=True, eq=False)
class Timing:
    """The periods between a topic's messages.

    Attributes:
        rate: Messages per second, outside the gaps.
        jitter: The standard deviation of the period (s), outside the gaps.
        gaps: The start and length (s) of each period over three times the median, shape (N, 2).
        longest: The longest period (s).
    """

    rate: float
    jitter: float
    gaps: Array
    longest: float


def timing_of(track: Track | None) -> Timing | None:
    """Return a track's timing, or None if no time passes in it."""
    if track is None or not np.ptp(track.times):
        return None
    periods = np.diff(track.times)
    late = periods > _GAP_PERIODS * np.median(periods[periods > 0.0])
    gaps = np.column_stack([track.times[:-1][late], periods[late]])
    steady = periods[~late]
    return Timing(float(1.0 / steady.mean()), float(steady.std()), gaps, float(periods.max()))


def dwell_times(robot: Robot) -> Array:
    """Return the seconds that each pose counts for: those since the last one, while running.

    The controller does not count stopped time. It is running while it commands a motion or its
    metric changes. Without either on record, or if the commands cannot be what moved the robot,
    all the time counts.
    """
    times = robot.motion.times
    edges, running = _running(robot)
    heard = np.concatenate([[False], running, [False]])[np.searchsorted(edges, times)]
    if not heard.any() or (robot.metric is None and not _explains(robot.motion, heard)):
        return np.diff(times, prepend=times[0])
    counted = np.interp(times, edges, np.concatenate([[0.0], np.cumsum(np.diff(edges) * running)]))
    if robot.metric is not None and len(robot.metric.times) >= _FEWEST_METRICS:
        heard &= ~(_stalled(times, robot.metric) | _unreported(robot.motion, robot.metric))
    return np.diff(counted, prepend=counted[0]) * heard


def _explains(motion: Track, running: Array) -> bool:
    """Return whether most of the distance was travelled at the poses that are `running`."""
    starts, ends = windows(motion.times, _LONGEST_SILENCE)
    distances = np.linalg.norm(motion.values[ends, :3] - motion.values[starts, :3], axis=1)
    return bool(distances[running[(starts + ends) // 2]].sum() >= 0.5 * distances.sum())


def _running(robot: Robot) -> tuple[Array, Array]:
    """Return N + 1 times, and whether the controller ran between each two."""
    metric = robot.metric
    if robot.commands is None:
        if metric is None or len(metric.times) < _FEWEST_METRICS:
            return np.zeros(1), np.zeros(0, dtype=bool)
        return _from_metric(robot.motion, metric)
    times = robot.commands.times
    held = np.minimum(np.append(times[1:], np.inf), times + _LONGEST_SILENCE)
    running = np.any(robot.commands.values, axis=1)
    if metric is not None:
        running = running | _holding_still(times, running, metric)
    edges = np.column_stack([times, held]).ravel()
    return edges, np.column_stack([running, np.zeros_like(running)]).ravel()[:-1]


def _holding_still(times: Array, moving: Array, metric: Track) -> Array:
    """Return which commands lie in a series of zeros during which the metric went on changing."""
    stretch = np.cumsum(moving)
    at = np.clip(np.searchsorted(times, metric.times, side="right") - 1, 0, None)
    within = np.where(moving[at], -1, stretch[at])
    changes = (np.diff(metric.values[:, 0]) != 0.0) & (within[1:] == within[:-1])
    counts = np.bincount(within[1:][changes] + 1, minlength=stretch[-1] + 2)[1:]
    heard = np.bincount(within + 1, minlength=stretch[-1] + 2)[1:]
    return (counts >= np.maximum(1.0, 0.8 * (heard - 1)))[stretch]


def _stalled(times: Array, metric: Track) -> Array:
    """Return after which times the metric stood still: any command there is a teleoperator's."""
    ends = np.minimum(times + _LONGEST_SILENCE, metric.times[-1])
    before = np.searchsorted(metric.times, ends - _LONGEST_SILENCE, side="right") - 1
    after = np.searchsorted(metric.times, ends)
    return np.asarray((before >= 0) & (metric.values[before, 0] == metric.values[after, 0]))


def _from_metric(motion: Track, metric: Track) -> tuple[Array, Array]:
    """Count the poses that moved, and those between two values of a metric that keeps changing."""
    moved = (np.abs(np.diff(motion.values, axis=0)) > 1e-9).any(axis=1)
    changed = np.concatenate([[False, False], np.diff(metric.values[:, 0]) != 0.0, [False, False]])
    after = np.searchsorted(metric.times, motion.times[1:]) + 1
    padded = np.concatenate([changed, [False]])
    steadily = padded[after - 1] & padded[after] & padded[after + 1]
    period = np.median(np.diff(metric.times))
    starting = (after == 1) & (motion.times[1:] > metric.times[0] - 1.5 * period)
    return motion.times, steadily | (moved & (padded[after] | starting))


def _unreported(motion: Track, metric: Track) -> Array:
    """Return which poses came after the last metric, if the recording ends while it is published.

    That goes by order of arrival, since a pose that is stamped in time may come too late.
    """
    delays = motion.arrivals - metric.arrivals[-1]
    return (delays > 0.0) & (delays.max() < 2.0 * np.median(np.diff(metric.arrivals)))
