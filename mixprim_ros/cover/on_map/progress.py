"""What a job on a map needs to resume after a restart, as bytes."""

import math
import struct
from typing import NamedTuple

import numpy as np

from mixprim_ros.errors import InputError
from mixprim_ros.util.types import Array

_HEAD = struct.Struct("<16p?2d")


class Progress(NamedTuple):
    """A `job`'s name, whether it is `done`, where it began, and the record of what it `covered`."""

    job: str
    done: bool
    home: Array | None
    covered: bytes

    def pack(self) -> bytes:
        """Return the bytes."""
        home = (math.nan, math.nan) if self.home is None else self.home
        return _HEAD.pack(self.job.encode(), self.done, *home) + self.covered

    @classmethod
    def unpack(cls, data: bytes) -> "Progress":
        """Return what `pack` was given, or raise `InputError`."""
        if len(data) < _HEAD.size:
            raise InputError("the saved progress is cut off")
        job, done, x, y = _HEAD.unpack_from(data)
        home = np.array([x, y]) if abs(x) + abs(y) < 1e9 else None
        return cls(job.decode(errors="replace"), done, home, data[_HEAD.size :])
