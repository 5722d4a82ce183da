"""The tree of TF's frames, as the bag reader and the nodes both walk it."""

from collections.abc import Sequence

_LARGEST = 1e30


class FrameTree:
    """Frames and their parents. A subclass keeps each frame's poses in its parent."""

    def __init__(self) -> None:
        self._parents: dict[str, str] = {}

    def connects(self, frame: str, other: str) -> bool:
        """Return whether two frames are in one tree."""
        return self._line(frame)[-1] == self._line(other)[-1]

    def root_of(self, frame: str) -> str:
        """Return the top of a frame's tree."""
        return self._line(frame)[-1]

    def _line(self, frame: str) -> list[str]:
        """Return a frame and those above it."""
        line = {frame: None}
        while frame in self._parents and self._parents[frame] not in line:
            frame = self._parents[frame]
            line[frame] = None
        return list(line)

    def _path(self, frame: str, base: str) -> list[tuple[str, bool]]:
        """Return each edge's child from `base` to `frame`, and whether it is passed downwards."""
        up, down = self._line(base), self._line(frame)
        return [(name, False) for name in up if name not in down] + [
            (name, True) for name in reversed(down) if name not in up
        ]


def is_transform(row: Sequence[float]) -> bool:
    """Return whether x, y, z, qw, qx, qy, qz are finite, and hold a rotation."""
    return sum(map(abs, row)) < _LARGEST and sum(map(abs, row[3:])) > 1e-6
