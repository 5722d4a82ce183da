"""Read poses from, and write paths to, ROS's wire format (CDR) directly.

rclpy builds a dozen Python objects for each pose, which costs more than a whole control step.
In CDR, four bytes name the byte order. After them, each number is aligned to its own size, and
a text is its length, its bytes and a zero.
"""

import struct
from collections.abc import Collection

from mixprim_ros.errors import InputError
from mixprim_ros.geometry.pose import Pose

_LITTLE_ENDIAN = b"\0\1\0\0"
_FORMATS = {
    bytes([0, kind]): tuple(struct.Struct(order + each) for each in ("iII", "I", "7d"))
    for kind, order in enumerate("><")
}


def unpack_pose(data: bytes, *, odometry: bool) -> tuple[Pose, str]:
    """Return the pose and frame of a serialised `Odometry`, or else of a stamped pose type.

    Raises:
        InputError: If the message is cut off, or in another encoding.
    """
    try:
        header, length, numbers = _FORMATS[data[:2]]
        sec, nanosec, size = header.unpack_from(data, 4)
        frame, end = data[16 : 15 + size].decode(), 12 + size
        if odometry:  # pass over child_frame_id
            end += -end % 4
            end += 4 + length.unpack_from(data, 4 + end)[0]
        x, y, z, qx, qy, qz, qw = numbers.unpack_from(data, 4 + end + -end % 8)
    except (KeyError, struct.error, UnicodeError):
        raise InputError("it is not a pose in plain CDR") from None
    return Pose(sec + nanosec / 1e9, (x, y, z), (qw, qx, qy, qz)), frame


def pack_path(poses: Collection[Pose], frame: str, now: float) -> bytes:
    """Return a serialised `Path` through `poses`."""
    name = frame.encode() + b"\0"
    # The count ends on a multiple of 4, so the first pose may need other padding than the rest.
    head = struct.Struct(f"<iII{len(name)}s{-len(name) % 4}xI")
    first, rest = (
        struct.Struct(f"<iII{len(name)}s{-(start + 12 + len(name)) % 8}x7d")
        for start in (head.size, 0)
    )
    parts = [_LITTLE_ENDIAN, head.pack(int(now), int(now % 1 * 1e9), len(name), name, len(poses))]
    layout = first
    for stamp, position, (w, x, y, z) in poses:
        nanosec = int(stamp % 1 * 1e9)
        parts.append(layout.pack(int(stamp), nanosec, len(name), name, *position, x, y, z, w))
        layout = rest
    return b"".join(parts)
