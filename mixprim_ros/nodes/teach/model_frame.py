"""The frame in which a model was learned, and the one in which the node speaks."""

from collections.abc import Callable
from typing import Any

from mixprim_ros.errors import InputError
from mixprim_ros.geometry.pose import Pose
from mixprim_ros.nodes.common.managed_node import ManagedNode
from mixprim_ros.teach.models.primitive import Primitive
from mixprim_ros.teach.playback.frame_change import FrameChange
from mixprim_ros.util.reason import NO_REASON, Reason


class ModelFrame:
    """Plans are made in the model's frame, and leave in `frame_id`. TF relates the two.

    `fallback` names the frame if neither the model nor the parameter does.

    Attributes:
        change: The last known change from the model's frame to that of the outputs, or None.
        problem: Why that change is not known now, or nothing.
        on_tool: Whether an arm's joints play the model, so that its plans have no frame to change.
    """

    def __init__(self, node: ManagedNode[Any], fallback: Callable[[], str]) -> None:
        self._node, self._fallback = node, fallback
        self.set_model(None)

    @property
    def named(self) -> str:
        """The model's frame, or `frame_id` if it has none. It may be empty."""
        learned = "" if self._model is None else self._model.frame
        return (learned or self._node.parameters.frame_id).lstrip("/")

    @property
    def planning(self) -> str:
        """The frame of the model's values."""
        return self.named or self._fallback() or "odom"

    @property
    def output(self) -> str:
        """The frame of the outputs, and of inputs that name none. Empty for a joint model."""
        if self._model is None:
            return ""
        if self.on_tool:
            return self.planning
        return self._node.parameters.frame_id.lstrip("/") or self.planning

    def set_model(self, model: Primitive | None) -> None:
        """Take the model that is to be played."""
        self._model = model if model is not None and model.space == "cartesian" else None
        self.on_tool = self._model is not None and bool(self._node.parameters.kinematics.tool)
        self.change: FrameChange | None = None
        if self._model is not None:
            self._node.frames.listen()  # the first via-point may be in any frame
        self.update(self._node.now())

    def update(self, now: float) -> None:
        """Ask TF. Call it on every tick."""
        self.problem = NO_REASON
        if self._model is None or self.output == self.planning:
            return
        try:
            pose = self._node.frames.lookup(self.output, self.planning, now)
            if self.change is None or pose[1:] != self.change.old_in_new[1:]:
                self.change = FrameChange(self._model, pose)
        except InputError as error:
            text = f"the model is in '{self.planning}', and frame_id is '{self.output}', but"
            self.problem = Reason("no_transform", f"{text} {error}")

    def pose_of(self, frame: str, now: float) -> Pose | None:
        """Return an input's `frame` in the model's, or None if its numbers need no change.

        Raises:
            InputError: If TF does not know.
        """
        frame = frame.lstrip("/") or self.output
        if self._model is None or frame == self.planning:
            return None
        return self._node.frames.lookup(self.planning, frame, now)
