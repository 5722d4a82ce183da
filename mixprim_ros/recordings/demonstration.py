"""One recorded motion."""

from dataclasses import dataclass

from mixprim_ros.recordings.layout import Layout
from mixprim_ros.util.types import Array


@dataclass(frozen=True, eq=False)
class Demonstration:
    """One recorded motion.

    Attributes:
        values: Finite samples, shape (T, D).
        names: The D dimensions' names.
        times: Strictly rising seconds from 0, shape (T,), or None if the recording has no time.
        frame: The frame of Cartesian values, or empty.
        source: Where it was read from, for messages.
        layout: What the columns mean. By default, their names and numbers tell.
    """

    values: Array
    names: tuple[str, ...]
    times: Array | None = None
    frame: str = ""
    source: str = ""
    layout: Layout | None = None
