"""Write paths in ROS's wire format (CDR) directly.

rclpy builds a dozen Python objects for each pose, so a long path would delay the next command.
In CDR, four bytes name the byte order. After them, each number is aligned to its own size, and
a text is its length, its bytes and a zero.
"""

import struct
from collections.abc import Collection

from mixprim_ros.geometry.pose import Pose

LITTLE_ENDIAN = b"\0\1\0\0"


def pack_path(poses: Collection[Pose], frame: str, now: float) -> bytes:
    """Return a serialised `Path` through `poses`."""
    name = frame.encode() + b"\0"
    # The count ends on a multiple of 4, so the first pose may need other padding than the rest.
    head = struct.Struct(f"<iII{len(name)}s{-len(name) % 4}xI")
    first, rest = (
        struct.Struct(f"<iII{len(name)}s{-(start + 12 + len(name)) % 8}x7d")
        for start in (head.size, 0)
    )
    parts = [LITTLE_ENDIAN, head.pack(int(now), int(now % 1 * 1e9), len(name), name, len(poses))]
    layout = first
    for stamp, position, (w, x, y, z) in poses:
        nanosec = int(stamp % 1 * 1e9)
        parts.append(layout.pack(int(stamp), nanosec, len(name), name, *position, x, y, z, w))
        layout = rest
    return b"".join(parts)
