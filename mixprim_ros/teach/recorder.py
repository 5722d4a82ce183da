"""Collect one demonstration from a stream of named values."""

import array
import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from mixprim_ros.errors import InputError
from mixprim_ros.geometry.pose import Pose
from mixprim_ros.recordings.tables.writer import write_table
from mixprim_ros.teach.jumps import Jumps
from mixprim_ros.util.size_limits import MAX_TABLE_BYTES
from mixprim_ros.util.types import Array, FilePath

POSE_NAMES = ("x", "y", "z", "qw", "qx", "qy", "qz")
_MAX_VALUES = MAX_TABLE_BYTES // 32  # so that the table can be read back
_MAX_FRAMES = 4
_LATE = 1.5  # s into a recording, after which the robot may have moved an object
_NUMBERED = re.compile(r"demo_(\d+)\.csv")


class TrackedObject:
    """An object's poses during a recording. While it is hidden, it keeps its last.

    Attributes:
        rows: The time and the pose of each sighting.
    """

    def __init__(self, name: str) -> None:
        self.rows: list[tuple[float, ...]] = []
        self._name, self._problem = name, ""

    def add(self, time: float, pose: Pose | str) -> None:
        """Take its pose at the recording's `time`, or why that is not known."""
        if isinstance(pose, str):
            self._problem = pose
        elif not _is_sound(pose):
            self._problem = (
                f"the pose of the frame '{self._name}' is not finite, or has no rotation"
            )
        elif not self.rows or (time > self.rows[-1][0] and 8 * len(self.rows) < _MAX_VALUES):
            self.rows.append((time, *pose.position, *pose.orientation))

    def at(self, times: Array) -> Array:
        """Return the last pose before each of `times`, or else the first, shape (T, 7)."""
        rows = np.array(self.rows)
        return rows[np.maximum(rows[:, 0].searchsorted(times, side="right") - 1, 0), 1:]

    def fault(self, began: float) -> str:
        """Return why its pose at the time `began` is not known, or nothing."""
        if not self.rows:
            return self._problem
        late = self.rows[0][0] - began
        return f"the frame '{self._name}' was first seen after {late:.1f} s" if late > _LATE else ""


class Recording:
    """Values that arrive by name, in any order and in parts, each on its own times.

    Args:
        names: The columns to keep, in order. Empty: all that arrive, sorted.
        max_jump: As for `Jumps`.
        objects: The task frames whose poses are noted beside them.
    """

    def __init__(
        self, names: Sequence[str], max_jump: float = math.inf, objects: Sequence[str] = ()
    ) -> None:
        self._names = tuple(names)
        self.objects = {name: TrackedObject(name) for name in objects}
        self._jumps = Jumps(max_jump, wraps=self._names[:7] != POSE_NAMES)
        self._frames: dict[str, None] = {}  # of the poses, in the order of their arrival
        self._series: dict[str, array.array[float]] = {}  # time, value, time, value...
        self._size = self._skipped = 0

    @property
    def fault(self) -> str:
        """Why the table should not be learned from, or nothing."""
        faults = [str(self._jumps)]
        if len(self._frames) > 1:
            named = ", ".join(f"'{frame}'" for frame in self._frames)
            faults.append(f"the poses come in the frames {named}, and only the first was kept")
        return "; ".join(filter(None, faults))

    @property
    def unseen(self) -> str:
        """Which objects were not seen as the motion began, and why, or nothing."""
        began = min((series[0] for series in self._series.values()), default=0.0)
        return "; ".join(filter(None, (each.fault(began) for each in self.objects.values())))

    @property
    def _frame(self) -> str:
        return next(iter(self._frames), "")

    def add(self, time: float, values: Mapping[str, float]) -> None:
        """Take the `values` that were measured at `time` (s)."""
        for name, value in values.items():
            if self._size >= _MAX_VALUES or (self._names and name not in self._names):
                continue
            series = self._series.get(name)
            if math.isfinite(value) and not (self._frames and name in POSE_NAMES[3:]):
                self._jumps.add(name, time, value)
            if math.isfinite(value) and (series is None or time > series[-2]):
                self._series.setdefault(name, array.array("d")).extend((time, value))
                self._size += 1
            else:
                self._skipped += 1

    def add_pose(self, pose: Pose, frame: str = "") -> None:
        """Take a pose as the columns `POSE_NAMES`, whole or not at all, if in the first's frame."""
        if len(self._frames) < _MAX_FRAMES:
            self._frames[frame.lstrip("/")] = None
        if frame.lstrip("/") != self._frame:
            return
        if _is_sound(pose):
            values = (*pose.position, *pose.orientation)
            self.add(pose.stamp, dict(zip(POSE_NAMES, values, strict=True)))
        else:
            self._skipped += len(POSE_NAMES)

    def save(self, directory: FilePath) -> str:
        """Write the next `demo_NNN.csv`, on the times of the column that was heard most often.

        Returns:
            What was written, in words.

        Raises:
            InputError: If there is too little to write.
            FileError: If it cannot be written.
        """
        names: Sequence[str] = self._names or sorted(self._series)
        if not self._series:
            raise InputError("nothing was heard")
        if missing := [name for name in names if name not in self._series]:
            raise InputError(f"nothing was heard of {', '.join(missing)}")
        series = [np.array(self._series[name]).reshape(-1, 2).T for name in names]
        times = max((each[0] for each in series), key=len)
        if len(times) < 2:
            raise InputError("only one sample was heard, or the stamps do not advance")
        columns = [times - times[0], *(np.interp(times, *each) for each in series)]
        for name, seen in self.objects.items():
            if seen.rows:
                names = [*names, *(f"{name}.{key}" for key in POSE_NAMES)]
                columns.append(seen.at(times))
        path = _next_file(Path(directory).expanduser().absolute())
        frame = {"frame_id": self._frame} if self._frame else {}
        rows = ([*row.tolist(), *frame.values()] for row in np.column_stack(columns))
        write_table(path, ["time", *names, *frame], rows)
        summary = f"wrote {len(times)} rows over {times[-1] - times[0]:.1f} s to {path}"
        if self._skipped:
            summary += f"; skipped {self._skipped} values that were not finite, or not in order"
        if self._size >= _MAX_VALUES:
            summary += f"; it ends early, at the limit of {_MAX_VALUES:,} values"
        return summary


def _is_sound(pose: Pose) -> bool:
    return math.isfinite(sum(pose.position)) and 0.9 < math.hypot(*pose.orientation) < 1.1


def _next_file(directory: Path) -> Path:
    found = (_NUMBERED.fullmatch(path.name) for path in directory.glob("demo_*.csv"))
    return directory / f"demo_{max((int(each[1]) for each in found if each), default=0) + 1:03}.csv"
