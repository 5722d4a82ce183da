"""The format of a bag's storage file, told by its content."""

import enum
from pathlib import Path

from mixprim_ros.errors import FileError


class Container(enum.Enum):
    """A storage file's format, by its first bytes."""

    MCAP = b"\x89MCAP0\r\n"
    SQLITE = b"SQLite format 3\x00"
    ROS1 = b"#ROSBAG V2.0\n"
    ZSTD = b"\x28\xb5\x2f\xfd"


def container_of(path: Path) -> Container | None:
    """Return a file's format, or None if it is no bag's."""
    try:
        with path.open("rb") as stream:
            start = stream.read(16)
    except OSError as error:
        raise FileError(path, f"cannot be read: {error.strerror or error}") from error
    return next((each for each in Container if start.startswith(each.value)), None)
