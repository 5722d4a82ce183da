"""Watch poses or joint states, and say which taught motion is under way and how it will go on."""

import math
import sys
from pathlib import Path
from typing import Any

import numpy as np
from nav_msgs.msg import Path as PathMessage
from rclpy.node import Node
from sensor_msgs.msg import JointState
from std_srvs.srv import Trigger
from trajectory_msgs.msg import JointTrajectory

from mixprim_ros.errors import InputError, ParameterError
from mixprim_ros.nodes.common.conversions import read_pose, seconds
from mixprim_ros.nodes.common.diagnostics import WARN, LatchedStatus, Status
from mixprim_ros.nodes.common.parameter_binding import NODE_OPTIONS, ParameterBinding
from mixprim_ros.nodes.common.path_cdr import pack_path
from mixprim_ros.nodes.common.qos import JOINT_STATES, RELIABLE
from mixprim_ros.nodes.common.runner import run
from mixprim_ros.nodes.teach.plan_messages import to_path, to_trajectory
from mixprim_ros.nodes.teach.sources import SOURCES
from mixprim_ros.teach.models.model_file import load_model
from mixprim_ros.teach.models.primitive import Primitive
from mixprim_ros.teach.parameters.predictor import PredictorParameters
from mixprim_ros.teach.playback.cartesian_view import CartesianView
from mixprim_ros.teach.prediction.predictor import Guess, MotionPredictor
from mixprim_ros.teach.prediction.watcher import Watcher

_POINTS = 40


class MotionPredictorNode(Node):
    """Connects a `Watcher` to ROS. It commands nothing."""

    def __init__(self) -> None:
        super().__init__("motion_predictor", **NODE_OPTIONS)
        self._binding = ParameterBinding(self, PredictorParameters)
        settings = self._binding.values
        if not settings.models:
            raise ParameterError("models", "must name at least one model file")
        models = [load_model(Path(each).expanduser()).in_si() for each in settings.models]
        stems = [Path(each).stem for each in settings.models]
        self._labels = stems if len(set(stems)) == len(stems) else list(settings.models)
        automatic = "pose" if models[0].position_columns else "joint_states"
        kind, topic = SOURCES[automatic if settings.source == "auto" else settings.source]
        self._topic, self._joints = self.resolve_topic_name(topic), kind is JointState
        self._watched = settings.watched or _measured(models[0], joints=self._joints)
        if not self._joints and len(self._watched) not in (2, 3, 7):
            raise ParameterError("watched", "must name the 2, 3 or 7 dimensions that a pose gives")
        try:
            predictor = MotionPredictor(models, self._watched)
        except InputError as error:
            raise ParameterError("models", f"cannot be watched: {error}") from None
        self._watcher = Watcher(predictor, settings.motion.threshold, settings.motion.pause)
        self._model_frame = next((each.frame for each in models if each.frame), "").lstrip("/")
        self._frame, self._fault, self._heard_at = self._model_frame, "", -math.inf
        self._latest: dict[str, tuple[float, float]] = {}  # each joint's value, and when it came
        self._quaternion, self._shown = np.zeros(4), False
        self._status = LatchedStatus(self)
        self._rest = self.create_publisher(JointTrajectory, "~/rest", RELIABLE)
        self._path = self.create_publisher(PathMessage, "~/rest_path", RELIABLE)
        self.create_subscription(kind, topic, self._on_message, JOINT_STATES)
        self.create_service(Trigger, "~/reset", self._on_reset)
        self.create_timer(1.0 / settings.rate, self._on_tick)

    def _now(self) -> float:
        return self.get_clock().now().nanoseconds / 1e9

    def _on_message(self, message: Any) -> None:
        now = self._now()
        try:
            position = self._read_joints(message, now) if self._joints else self._read_pose(message)
            if position is None:
                return
            if not all(abs(value) < 1e50 for value in position):
                raise InputError("a value is not finite")
            self._watcher.add(seconds(message.header.stamp) or now, position)
            self._fault, self._heard_at = "", now
        except InputError as error:
            self._fault = str(error)

    def _read_joints(self, message: JointState, now: float) -> list[float] | None:
        """Merge the message by name. Return None if it is about other joints."""
        values = dict(zip(message.name, message.position, strict=False))
        own = {name: (values[name], now) for name in self._watched if name in values}
        self._latest.update(own)
        oldest = now - self._binding.values.motion.pause
        fresh = {name: value for name, (value, at) in self._latest.items() if at >= oldest}
        if missing := [name for name in self._watched if name not in fresh]:
            raise InputError(f"nothing is heard of {', '.join(missing)}")
        return [fresh[name] for name in self._watched] if own else None

    def _read_pose(self, message: Any) -> list[float]:
        frame = message.header.frame_id.lstrip("/")
        if frame and self._model_frame and frame != self._model_frame:
            raise InputError(f"it is in '{frame}', and the models are in '{self._model_frame}'")
        if frame and frame != self._frame:
            self._frame = frame
            self._watcher.reset()
        pose = read_pose(getattr(message.pose, "pose", message.pose), 0.0)
        if len(self._watched) < 7:
            return list(pose.position[: len(self._watched)])
        if not 0.9 < math.hypot(*pose.orientation) < 1.1:
            raise InputError("its quaternion is far from unit length")
        sign = math.copysign(1.0, self._quaternion @ pose.orientation)  # a flip is no motion
        self._quaternion = sign * np.array(pose.orientation)
        return [*pose.position, *self._quaternion.tolist()]

    def _on_reset(self, _: Any, response: Any) -> Any:
        self._watcher.reset()
        response.success, response.message = True, "waiting for the next motion"
        return response

    def _on_tick(self) -> None:
        status = Status("idle", "waiting for a motion")
        if abs(self._now() - self._heard_at) > self._binding.values.motion.pause:
            self._watcher.reset()
            cause = self._fault or "nothing is heard"
            status = Status("idle", f"{self._topic}: {cause}", WARN, code="nothing_to_watch")
        guess, details = self._watcher.guess, {}
        if guess is not None and guess.known:
            label = self._labels[guess.index]
            status = Status("predicting", f"this is {label}", code="motion_known")
            details = self._details(guess)
            self._publish_rest(guess)
        else:
            if guess is not None:
                status = Status("unknown", "this is no taught motion", WARN, code="motion_unknown")
            if self._shown:  # withdraw the last prediction
                self._rest.publish(JointTrajectory())
                self._path.publish(pack_path([], self._frame, self._now()))
        self._shown = bool(details)
        self._status.show(status, details)

    def _details(self, guess: Guess) -> dict[str, object]:
        shares = zip(self._labels, guess.probabilities, strict=True)
        return {
            "model": self._labels[guess.index],
            **{key: f"{getattr(guess, key):.3f}" for key in ("phase", "speed", "remaining")},
            **{f"probability.{label}": f"{share:.3f}" for label, share in shares},
        }

    def _publish_rest(self, guess: Guess) -> None:
        shares = np.linspace(0.0, 1.0, _POINTS if guess.remaining else 1)
        model, times = guess.model, guess.remaining * shares
        phases = np.minimum(guess.phase + (1.0 - guess.phase) * shares, 1.0)
        states = np.stack(model.trajectory(phases), axis=1) * guess.speed ** np.arange(3)[:, None]
        self._rest.publish(to_trajectory(model.names, times, states))
        if model.position_columns:
            poses = CartesianView(model).poses(states[:, 0])
            self._path.publish(to_path(times, *poses, self._frame, self._heard_at))


def _measured(model: Primitive, *, joints: bool) -> tuple[str, ...]:
    """Return the dimensions of a model that joint states give, or else a pose."""
    if joints:
        columns = [at for at in range(len(model.names)) if at not in model.gripper_columns]
    else:
        columns = list(model.position_columns)
        if len(columns) == 3 and model.quaternion_columns:
            columns += model.quaternion_columns[0]
    return tuple(model.names[at] for at in columns)


def main() -> int:
    """Run the node."""
    return run(MotionPredictorNode)


if __name__ == "__main__":
    sys.exit(main())
