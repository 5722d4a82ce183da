"""What the demo hears from its nodes."""

from collections.abc import Sequence
from dataclasses import dataclass, field


@dataclass
class DemoLog:
    """The messages of one run. Times are seconds on the ROS clock.

    Attributes:
        reference: The streamed positions, in all of the model's dimensions.
        poses: The exploring robot's time, x and y, and the last command's x and y.
        metrics: The time, and the metric that the controller published.
    """

    reference: list[Sequence[float]] = field(default_factory=list)
    poses: list[tuple[float, float, float, float, float]] = field(default_factory=list)
    metrics: list[tuple[float, float]] = field(default_factory=list)
