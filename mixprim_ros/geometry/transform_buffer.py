"""The last seconds of TF, looked up by tf2's rules. Plain floats: it is asked on every tick."""

import bisect
import math
from collections.abc import Sequence
from operator import attrgetter

from mixprim_ros.errors import InputError
from mixprim_ros.geometry.frame_tree import FrameTree, is_transform
from mixprim_ros.geometry.pose import Pose, compose, invert

HISTORY = 10.0  # s of each moving frame that are kept
_MOST_POSES = 20_000  # of one frame, should its stamps all but stand still
_STAMP = attrgetter("stamp")


class TransformBuffer(FrameTree):
    """Each frame's recent poses in its parent. A static frame has one pose, with the stamp 0."""

    def __init__(self) -> None:
        super().__init__()
        self._poses: dict[str, list[Pose]] = {}

    def add(self, parent: str, child: str, stamp: float, row: Sequence[float]) -> None:
        """Take x, y, z, qw, qx, qy, qz of `child` in `parent`, unless they are no transform."""
        if not (parent and child and parent != child and is_transform(row)):
            return
        x, y, z, w, i, j, k = row
        norm = math.hypot(w, i, j, k)
        pose = Pose(stamp, (x, y, z), (w / norm, i / norm, j / norm, k / norm))
        poses = self._poses.get(child)
        if poses and stamp and stamp < poses[-1].stamp - HISTORY:
            return
        if not (poses and stamp and poses[-1].stamp and self._parents[child] == parent):
            self._parents[child], self._poses[child] = parent, [pose]
            return
        place = bisect.bisect_left(poses, stamp, key=_STAMP)
        repeated = place < len(poses) and poses[place].stamp == stamp
        poses[place : place + repeated] = [pose]
        while poses[0].stamp < stamp - HISTORY or len(poses) > _MOST_POSES:
            del poses[0]

    def forget_after(self, stamp: float) -> None:
        """Forget the moving frames that have a pose later than `stamp` (s)."""
        for child in [name for name, poses in self._poses.items() if poses[-1].stamp > stamp]:
            del self._parents[child], self._poses[child]

    def lookup(self, frame: str, child: str) -> Pose:
        """Return the pose of `child` in `frame`, at the latest time that all edges have reached.

        Raises:
            InputError: If the frames are not connected, or their edges share no time.
        """
        failure = f"there is no transform from '{child}' to '{frame}' on TF"
        if not self.connects(frame, child):
            raise InputError(failure)
        path = [(self._poses[name], downwards) for name, downwards in self._path(frame, child)]
        stamp = min((poses[-1].stamp for poses, _ in path if poses[-1].stamp), default=0.0)
        found = Pose(stamp, (0.0, 0.0, 0.0))
        for poses, downwards in path:
            if poses[0].stamp > stamp:
                raise InputError(f"{failure}: a part of it is stale, or has only just begun")
            edge = _pose_at(poses, stamp)
            found = compose(invert(edge) if downwards else edge, found)
        return found


def _pose_at(poses: list[Pose], stamp: float) -> Pose:
    """Interpolate linearly, and along the shortest arc."""
    if stamp >= poses[-1].stamp:
        return poses[-1]
    place = bisect.bisect_right(poses, stamp, key=_STAMP)
    before, after = poses[place - 1], poses[place]
    share = (stamp - before.stamp) / (after.stamp - before.stamp)
    pairs = list(zip(before.orientation, after.orientation, strict=True))
    cosine = sum(a * b for a, b in pairs)
    arc = max(math.acos(min(abs(cosine), 1.0)), 1e-9)
    first = math.sin((1.0 - share) * arc) / math.sin(arc)
    second = math.copysign(math.sin(share * arc) / math.sin(arc), cosine)
    w, i, j, k = (first * a + second * b for a, b in pairs)
    x, y, z = (a + share * (b - a) for a, b in zip(before.position, after.position, strict=True))
    return Pose(stamp, (x, y, z), (w, i, j, k))
