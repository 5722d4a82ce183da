"""Reading robots out of a bag, in one pass."""

import contextlib
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from mixprim_ros.errors import FileError, InputError
from mixprim_ros.recordings.bags.bag import Bag, Topic, open_bag
from mixprim_ros.recordings.bags.message_rows import (
    JOINT_TYPE,
    NUMBER_TYPE,
    POSE_TYPES,
    TWIST_TYPES,
    Collector,
)
from mixprim_ros.recordings.bags.tf import TF_TYPES, TransformTree, is_odometry_frame
from mixprim_ros.recordings.bags.topic_selection import (
    MOTION_TYPES,
    named_topic,
    nearest_topic,
    only_topic,
    tf_topics,
)
from mixprim_ros.recordings.bags.track import POSE_NAMES, Robot, Track
from mixprim_ros.recordings.cleaning import fill_holes
from mixprim_ros.util.notices import Notify, ignore

_ODOMETRY = "nav_msgs/msg/Odometry"
_LARGEST = 1e30
_SAME_PACE = 0.05  # s by which two clocks drift apart, at most


@dataclass(frozen=True)
class Selection:
    """Which motion to read.

    Attributes:
        topics: One for each robot; `/tf:FRAME:BASE` follows TF. By default the only one that fits.
        frame: The frame that the poses must be given in.
        base_frame: The robot's frame in TF.
        usual_frame: Stands in for `frame` where TF leads there.
        usual_base_frame: Stands in for `base_frame`.
        preferences: Groups of message types, the most wanted first.
    """

    topics: Sequence[str] = ()
    frame: str | None = None
    base_frame: str | None = None
    usual_frame: str | None = None
    usual_base_frame: str | None = None
    preferences: Sequence[Collection[str]] = (MOTION_TYPES,)


def read_motion(path: Path, topic: str | None, notify: Notify) -> Track:
    """Return a bag's poses or joint positions, all finite.

    Raises:
        FileError: If the bag cannot be read, or no topic or several fit.
    """
    with open_bag(path, notify) as bag:
        return _read(bag, Selection([topic] if topic else []), with_context=False)[0].motion


def read_robots(path: Path, selection: Selection, notify: Notify) -> list[Robot]:
    """Return each chosen motion with its commands, metric and reference, where the bag has them.

    Raises:
        FileError: If the bag cannot be read, or no topic or several fit.
    """
    with open_bag(path, notify) as bag:
        return _read(bag, selection, with_context=True)


def _read(bag: Bag, selection: Selection, with_context: bool) -> list[Robot]:
    sources = [_source(bag, name, selection) for name in selection.topics or [""]]
    contexts = [_context(bag, topic) if with_context else [] for topic, _ in sources]
    topics = [topic for topic, _ in sources] + [t for each in contexts for t in each if t]
    collectors = {t.name: Collector(t.name, t.type) for t in topics if t.type not in TF_TYPES}
    follows = [wish for topic, wish in sources if topic.type in TF_TYPES]
    tree = TransformTree(_frames_to_keep(follows) if len(follows) == len(sources) else ())
    needs_tf = follows or selection.frame or selection.usual_frame
    for name, time, message in bag.messages([*collectors, *(tf_topics(bag) if needs_tf else ())]):
        if name in collectors:
            collectors[name].add(time, message)
        else:
            tree.add(name, time, message)
    robots = []
    for (topic, wish), context in zip(sources, contexts, strict=True):
        try:
            motion = _motion(collectors.get(topic.name), tree, wish, bag.notify)
        except InputError as error:
            raise FileError(bag.path, str(error), topic.name) from error
        heard = [t and collectors[t.name].track(ignore) for t in context]
        tracks = [track and _on_clock_of(motion, track) for track in heard]
        if with_context:
            tracks[-1] = _odometry(motion, tracks[-1], tree, wish)
        robots.append(Robot(motion, *tracks))
    return robots


def _source(bag: Bag, name: str, selection: Selection) -> tuple[Topic, Selection]:
    """Return a motion's topic, and the selection with the frames that its name gives."""
    name, frame, base = (
        (*name.split(":", 2), "", "")[:3] if name not in bag.topics else (name, "", "")
    )
    frame, base = frame or selection.frame or "", base or selection.base_frame or ""
    wish = replace(selection, frame=frame.lstrip("/"), base_frame=base.lstrip("/"))
    if name:
        topic = named_topic(bag, name)
    elif (frame or base) and (moving := [n for n in tf_topics(bag) if "tf_static" not in n]):
        topic = bag.topics[moving[0]]
    else:
        topic = only_topic(bag, selection.preferences)
    return topic, wish


def _frames_to_keep(wishes: Sequence[Selection]) -> set[str]:
    bases = [wish.base_frame or wish.usual_base_frame for wish in wishes]
    frames = {wish.frame for wish in wishes if wish.frame}
    return frames | {base for base in bases if base} if all(bases) else set()


def _context(bag: Bag, motion: Topic) -> list[Topic | None]:
    """Return the topics of a robot's commands, metric, reference and odometry."""
    references = [JOINT_TYPE] if motion.type == JOINT_TYPE else POSE_TYPES
    return [
        nearest_topic(bag, motion.name, TWIST_TYPES, r"cmd|command"),
        nearest_topic(bag, motion.name, [NUMBER_TYPE], r"(^|/)metric$"),
        nearest_topic(bag, motion.name, references, r"(^|/)reference/(pose|joints)$"),
        motion
        if motion.type == _ODOMETRY
        else nearest_topic(bag, motion.name, [_ODOMETRY], r"(^|/)odom[^/]*(/filtered)?$"),
    ]


def _odometry(
    motion: Track, heard: Track | None, tree: TransformTree, wish: Selection
) -> Track | None:
    """Return the poses in the odometry's frame, from TF or a topic, for a motion in another."""
    if not motion.is_cartesian or is_odometry_frame(motion.frame):
        return None
    followed = motion.topic.split(":", 2)[2:]
    base = followed[0] if followed else wish.base_frame or wish.usual_base_frame or "base_link"
    track = heard
    if (followed or heard is None) and (frame := tree.odometry_frame(base)):
        with contextlib.suppress(InputError):
            track = _on_clock_of(motion, tree.follow(frame, base, ignore))
    if track is None or track.frame == motion.frame:
        return None
    track = _finite(track, ignore)
    track = track.rows((track.times >= motion.times[0]) & (track.times <= motion.times[-1]))
    whole = len(track.times) > 1 and np.ptp(track.times) > 0.9 * np.ptp(motion.times)
    return track if whole and track.is_cartesian else None


def _motion(
    collector: Collector | None, tree: TransformTree, wish: Selection, notify: Notify
) -> Track:
    if collector is None:
        usual_base = wish.usual_base_frame if tree.has(wish.usual_base_frame) else None
        base = wish.base_frame or usual_base or tree.default_base()
        usual = (
            wish.usual_frame if wish.usual_frame and tree.connects(wish.usual_frame, base) else None
        )
        track = tree.follow(wish.frame or usual, base, notify)
    elif wish.base_frame and wish.base_frame != collector.child_frame:
        raise InputError(f"does not follow '{wish.base_frame}': another base frame needs TF")
    else:
        track = _finite(collector.track(notify), notify)
        frame = wish.frame or wish.usual_frame
        if len(track.times) and track.is_cartesian and frame and track.frame not in ("", frame):
            if wish.frame or tree.connects(frame, track.frame):
                track = tree.express(track, frame, notify)
            else:
                notify(
                    f"no TF leads from '{track.frame}' to '{frame}': they are taken as one frame"
                )
    if not len(track.times):
        raise InputError("holds no usable position")
    return track


def _finite(track: Track, notify: Notify) -> Track:
    """Drop poses without a position, normalise quaternions, and fill in what else is missing."""
    values = np.where(np.abs(track.values) < _LARGEST, track.values, np.nan)
    holes = np.isnan(values)
    lost = np.any(holes[:, :3], axis=1) if track.is_cartesian else np.all(holes, axis=1)
    if lost.any():
        notify(f"left out {lost.sum()} message(s) on {track.topic} that are not finite")
    track = replace(track, values=values).rows(~lost)
    values = track.values
    if track.names == POSE_NAMES:
        norms = np.linalg.norm(values[:, 3:], axis=1, keepdims=True)
        values[:, 3:] /= np.where(norms > 1e-6, norms, np.nan)
    known = ~np.all(np.isnan(values), axis=0)
    names = tuple(name for name, kept in zip(track.names, known, strict=True) if kept)
    values = fill_holes(track.times, values[:, known], names, notify)
    return replace(track, values=values, names=names)


def _on_clock_of(motion: Track, track: Track) -> Track | None:
    """Put a track on the motion's clock, which may be simulated while the recorder's is not."""
    track = track.rows(np.any(np.abs(track.values) < _LARGEST, axis=1))
    if not len(track.times):
        return None
    track = replace(track, values=np.where(np.abs(track.values) < _LARGEST, track.values, np.nan))
    received = track.arrivals
    if motion.received is None:
        return replace(track, times=np.sort(received), received=None)
    order = np.argsort(motion.received, kind="stable")
    heard, stamps = motion.received[order], np.maximum.accumulate(motion.times[order])
    pace = np.ptp(stamps) / np.ptp(heard) if np.ptp(heard) else 1.0
    low, offset, high = np.percentile(stamps - heard, [5, 50, 95])
    if high - low < _SAME_PACE:  # one offset, so that the poses' jitter does not blur the track's
        times = received + offset
    else:
        times = np.interp(received, heard, stamps) + pace * (
            received - received.clip(*heard[[0, -1]])
        )
    if track.received is not None and abs(np.median(track.times - times)) < 1.0:
        return track
    return replace(track, times=np.maximum.accumulate(times), received=received)
