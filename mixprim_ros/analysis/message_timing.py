"""How steadily messages came, and when the controller was running."""

import itertools
from dataclasses import dataclass

import numpy as np

from mixprim_ros.analysis.kinematics import windows
from mixprim_ros.recordings.bags.track import Robot, Track
from mixprim_ros.recordings.stamps import usual_step
from mixprim_ros.util.types import Array

_GAP_PERIODS = 3.0
_FEWEST_METRICS = 3  # that show when the controller ran
_BRIEF = 0.5  # s; a controller that is stopped sends zeros for longer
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
    if robot.commands is None:
        if robot.metric is None or len(robot.metric.times) < _FEWEST_METRICS:
            return np.zeros(1), np.zeros(0, dtype=bool)
        return _from_metric(robot.motion, robot.metric)
    times, moving = robot.commands.times, np.any(robot.commands.values, axis=1)
    held = np.minimum(np.append(times[1:], np.inf), times + _LONGEST_SILENCE)
    running = moving | _resting(robot, times, moving, held)
    edges = np.column_stack([times, held]).ravel()
    return edges, np.column_stack([running, np.zeros_like(running)]).ravel()[:-1]


def _resting(robot: Robot, times: Array, moving: Array, held: Array) -> Array:
    """Return which zeros are a running controller's rest, as while it plans, rather than a stop.

    The metric goes on changing in a rest. Failing that evidence, a rest leads into a motion, and
    is brief or follows a silence. A stop follows a motion, or comes where the poses pause.
    """
    poses, metric = robot.motion.times, robot.metric
    periods = np.diff(poses, prepend=poses[0], append=poses[-1])[np.searchsorted(poses, times)]
    has_pose = periods <= _GAP_PERIODS * usual_step(poses)
    after_silence = np.diff(times, prepend=poses[0]) > _BRIEF
    before_motion = np.append(moving[1:] & ~after_silence[1:], False)
    resting = np.zeros(len(times), dtype=bool)
    breaks = np.flatnonzero(np.diff(moving) | after_silence[1:]) + 1
    for first, end in itertools.pairwise([0, *breaks, len(times)]):
        if moving[first]:
            continue
        values = _news(metric, times[first], held[end - 1]) if metric else np.zeros(0)
        if len(values) > 1:
            resting[first:end] = np.count_nonzero(np.diff(values)) >= min(2, len(values) - 1)
        elif before_motion[end - 1] and has_pose[first]:
            resting[first:end] = after_silence[first] or times[end] - times[first] < _BRIEF
    if metric:  # it is published from the first visit on
        resting &= times >= metric.times[0] - (usual_step(metric.times) or np.inf)
    return resting


def _news(metric: Track, start: float, end: float) -> Array:
    """Return the metric's values between two times, once the robot has left its first place."""
    values = metric.values[slice(*np.searchsorted(metric.times, [start, end])), 0]
    return values[_has_left(metric, values)]


def _has_left(metric: Track, values: Array) -> Array:
    """Return which values differ from the first. Time at the start alone does not change it."""
    return ~np.isclose(values, metric.values[0, 0], rtol=1e-9, atol=0.0)


def _stalled(times: Array, metric: Track) -> Array:
    """Return after which times the metric stood still: any command there is a teleoperator's."""
    ends = np.minimum(times + _LONGEST_SILENCE, metric.times[-1])
    before = np.searchsorted(metric.times, ends - _LONGEST_SILENCE, side="right") - 1
    after = np.searchsorted(metric.times, ends)
    values = metric.values[np.maximum(before, 0), 0]
    return np.asarray((values == metric.values[after, 0]) & _has_left(metric, values))


def _from_metric(motion: Track, metric: Track) -> tuple[Array, Array]:
    """Count the poses that moved, and those while the metric keeps changing or has yet to."""
    moved = (np.abs(np.diff(motion.values, axis=0)) > 1e-9).any(axis=1)
    changed = np.concatenate([[False, False], np.diff(metric.values[:, 0]) != 0.0, [False, False]])
    after = np.searchsorted(metric.times, motion.times[1:]) + 1
    padded = np.concatenate([changed, [False]])
    steadily = padded[after - 1] & padded[after] & padded[after + 1]
    period = np.median(np.diff(metric.times))
    starting = (after == 1) & (motion.times[1:] > metric.times[0] - 1.5 * period)
    left = metric.times[_has_left(metric, metric.values[:, 0]).argmax()]
    waiting = (motion.times[1:] > metric.times[0] - 0.5 * period) & (motion.times[1:] <= left)
    return motion.times, steadily | waiting | (moved & (padded[after] | starting))


def _unreported(motion: Track, metric: Track) -> Array:
    """Return which poses came after the last metric, if the recording ends while it is published.

    That goes by order of arrival, since a pose that is stamped in time may come too late.
    """
    delays = motion.arrivals - metric.arrivals[-1]
    return (delays > 0.0) & (delays.max() < 2.0 * np.median(np.diff(metric.arrivals)))
