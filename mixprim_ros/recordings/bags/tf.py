"""TF from a bag, without tf2."""

import array
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from mixprim_ros.errors import InputError
from mixprim_ros.geometry.frame_tree import FrameTree, is_transform
from mixprim_ros.recordings.bags.message_rows import stamp_seconds, transform_row
from mixprim_ros.recordings.bags.track import POSE_NAMES, Track
from mixprim_ros.recordings.stamps import stamp_fault
from mixprim_ros.util.notices import Notify, listing
from mixprim_ros.util.types import Array

TF_TYPES = ("tf2_msgs/msg/TFMessage", "tf/msg/tfMessage")
_USUAL_BASES = ("base_link", "base_footprint")
_LONGEST_HOLD = 2.0  # s; localisers date their transforms up to about a second ahead


@dataclass
class _Edge:
    """A frame's poses in its parent, as rows of stamp, time received and pose."""

    static: bool
    rows: "array.array[float]" = field(default_factory=lambda: array.array("d"))

    def table(self) -> Array:
        rows = np.asarray(self.rows).reshape(-1, 9)
        return rows[-1:] if self.static else rows[np.argsort(rows[:, 1], kind="stable")]


class TransformTree(FrameTree):
    """The frames of a bag. Once the `wanted` ones are known, only the edges above them are kept."""

    def __init__(self, wanted: Collection[str] = ()) -> None:
        super().__init__()
        self._edges: dict[str, _Edge] = {}
        self._wanted = set(wanted)
        self._kept: set[str] | None = None

    def add(self, topic: str, time: int, message: Any) -> None:
        """Take a TF message that the recorder got at `time` (ns)."""
        for each in message.transforms:
            child, parent = each.child_frame_id.lstrip("/"), each.header.frame_id.lstrip("/")
            edge = self._edges.get(child)
            if edge and (
                self._parents[child] != parent or (self._kept and child not in self._kept)
            ):
                continue
            row = transform_row(each.transform)
            if not is_transform(row):
                continue
            if edge is None:
                self._parents[child] = parent
                edge = self._edges[child] = _Edge(topic.endswith("tf_static"))
                if self._wanted and self._wanted <= self._frames():
                    self._kept = {above for frame in self._wanted for above in self._line(frame)}
            edge.rows.extend((stamp_seconds(each), time / 10**9, *row))

    def has(self, frame: str | None) -> bool:
        """Return whether a frame has a parent."""
        return frame in self._edges

    def odometry_frame(self, base: str) -> str | None:
        """Return the frame above `base` that is named as the odometry's, if there is one."""
        return next((name for name in self._line(base)[1:] if is_odometry_frame(name)), None)

    def default_base(self) -> str:
        """Return the robot's usual frame or the only moving one, or raise an InputError."""
        moving = [child for child, edge in self._edges.items() if len(edge.table()) > 1]
        usual = [n for n in _USUAL_BASES if n in self._edges and set(self._line(n)) & set(moving)]
        if not usual and len(moving) != 1:
            choice = "choose two frames with --topic /tf:FRAME:BASE"
            raise InputError(f"it is unclear which frame is the robot: {choice}. {self._known()}")
        return (usual or moving)[0]

    def follow(self, frame: str | None, base: str, notify: Notify) -> Track:
        """Return the poses of `base` in `frame`, at the stamps of the busiest edge between them.

        By default `frame` is the root of the tree.

        Raises:
            InputError: If the frames are not connected, or do not move.
        """
        frame = frame or self._line(base)[-1]
        chain = self._chain(frame, base)
        busiest = max((table for table, _ in chain), key=len, default=np.empty((0, 9)))
        if len(busiest) < 2:
            raise InputError(f"'{base}' does not move in '{frame}'. {self._known()}")
        topic = f"/tf:{frame}:{base}"
        fault = _clock_fault([table for table, _ in chain])
        reason = (
            f"the bag's time, since its header stamps {fault}" if fault else "its header stamps"
        )
        notify(f"{topic} is timed by {reason}")
        times = busiest[:, int(bool(fault))]
        still = np.tile([0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0], (len(times), 1))
        track = Track(topic, times, still, POSE_NAMES, frame, None if fault else busiest[:, 1])
        return _carry(track.rows(np.argsort(times, kind="stable")), chain, bool(fault), notify)

    def express(self, track: Track, frame: str, notify: Notify) -> Track:
        """Return a track of poses as seen from another frame, or raise an InputError."""
        chain = self._chain(frame, track.frame)
        unsound = track.received is None or bool(_clock_fault([table for table, _ in chain]))
        notify(f"{track.topic} is carried from '{track.frame}' into '{frame}' with TF")
        return _carry(replace(track, frame=frame), chain, unsound, notify)

    def _frames(self) -> set[str]:
        return {*self._parents, *self._parents.values()}

    def _known(self) -> str:
        pairs = [f"{parent} > {child}" for child, parent in self._parents.items()]
        return f"TF holds: {listing(sorted(pairs), 60) or 'nothing'}"

    def _chain(self, frame: str, base: str) -> list[tuple[Array, bool]]:
        """Return the edges from `base` to `frame`, and whether each is passed downwards."""
        if not self.connects(frame, base):
            raise InputError(f"no TF leads from '{base}' to '{frame}'. {self._known()}")
        return [(self._edges[name].table(), down) for name, down in self._path(frame, base)]


def is_odometry_frame(name: str) -> bool:
    """Say whether a frame has a name such as `odom`, `robot_1/odom` or `odom_combined`."""
    return "odom" in name.rpartition("/")[2]


def _clock_fault(tables: Sequence[Array]) -> str:
    moving = [table for table in tables if np.ptp(table[:, 2:], axis=0).any()] or [
        table for table in tables if len(table) > 1
    ]
    faults = [fault for table in moving if (fault := stamp_fault(table[:, 0], table[:, 1]))]
    if not faults and moving and max(t[0, 0] for t in moving) > min(t[-1, 0] for t in moving):
        return "are on different clocks"
    return faults[0] if faults else ""


def _carry(
    track: Track, chain: list[tuple[Array, bool]], by_receipt: bool, notify: Notify
) -> Track:
    """Apply each edge to the poses, and drop those from before an edge is known."""
    times = track.received if by_receipt and track.received is not None else track.times
    oriented = track.names == POSE_NAMES
    positions = track.values[:, :3]
    turns = _rotation(track.values[:, 3:]) if oriented else Rotation.identity(len(times))
    known = np.ones(len(times), dtype=bool)
    for table, downwards in chain:
        stamps = table[:, int(by_receipt)]
        if np.ptp(table[:, 2:], axis=0).any():
            known &= times >= stamps.min() - _LONGEST_HOLD
        shift, turn = _interpolate(stamps, table[:, 2:], times)
        if downwards:
            positions, turns = turn.inv().apply(positions - shift), turn.inv() * turns
        else:
            positions, turns = turn.apply(np.array(positions)) + shift, turn * turns
    if not known.all():
        notify(f"left out {np.sum(~known)} pose(s) from before TF reaches '{track.frame}'")
    values = np.hstack([positions, np.roll(turns.as_quat(), 1, axis=1)])
    return replace(track, values=values[:, : len(track.names)]).rows(known)


def _interpolate(stamps: Array, poses: Array, times: Array) -> tuple[Array, Rotation]:
    """Interpolate as tf2 does, linearly and along the shortest arc, but hold at both ends."""
    stamps, rows = np.unique(stamps, return_index=True)
    place = np.interp(times, stamps, np.arange(len(stamps)))
    before, after = (
        poses[rows[np.floor(place).astype(int)]],
        poses[rows[np.ceil(place).astype(int)]],
    )
    share = (place % 1.0)[:, None]
    start = _rotation(before[:, 3:])
    arc = (start.inv() * _rotation(after[:, 3:])).as_rotvec()
    shift = before[:, :3] + share * (after[:, :3] - before[:, :3])
    return shift, start * Rotation.from_rotvec(share * arc)


def _rotation(quaternions: Array) -> Rotation:
    return Rotation.from_quat(np.roll(quaternions, -1, axis=1))
