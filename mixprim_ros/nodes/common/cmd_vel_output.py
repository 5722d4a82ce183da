"""Send commands on `cmd_vel`, in the message type that the base hears."""

import math
import time
from typing import Any

from geometry_msgs.msg import Twist, TwistStamped

from mixprim_ros.geometry.pose import STOP, Command
from mixprim_ros.nodes.common.conversions import fill_stamp, fill_twist
from mixprim_ros.nodes.common.managed_node import ManagedNode
from mixprim_ros.nodes.common.qos import RELIABLE
from mixprim_ros.robot.parameters import CommandParameters
from mixprim_ros.util.reason import NO_REASON, Reason

TWIST_TYPES = {"twist": Twist, "twist_stamped": TwistStamped}
_TOPIC = "cmd_vel"
_DISCOVERY_TIME = 0.3  # s: subscribers that were there all along are found one after another
_TYPE_NAMES = {f"geometry_msgs/msg/{kind.__name__}": name for name, kind in TWIST_TYPES.items()}


class CmdVelOutput:
    """After a stop it sends zeros for `stop_timeout`, then nothing, so that others can drive.

    Attributes:
        parameters: Those it was made with.
        waiting: Why no command can be sent yet, or empty.
        stopping: Whether zeros, or commands, are still being sent.
    """

    def __init__(self, node: ManagedNode[Any], parameters: CommandParameters) -> None:
        self.parameters, self._node = parameters, node
        self._topic = node.resolve_topic_name(_TOPIC)
        self._publisher: Any = None
        self._type = ""
        self._heard: set[str] = set()
        self._heard_since = 0.0
        self._stopped: tuple[float, float] | None = None
        self._unheard = Reason("no_subscriber", f"waiting for a subscriber on {self._topic}")
        self.waiting, self.stopping = NO_REASON, False
        if parameters.type == "auto":
            self.waiting = self._unheard
        else:
            self._advertise(parameters.type)

    def connect(self) -> None:
        """Choose the type for `auto`, once subscribers of exactly one type are there."""
        if self._publisher is None:
            heard = self._subscribed_types()
            if heard != self._heard:
                self._heard, self._heard_since = heard, time.monotonic()
            if len(heard) == 1 and time.monotonic() - self._heard_since >= _DISCOVERY_TIME:
                self._advertise(*heard)
            elif len(heard) > 1:
                self.waiting = Reason(
                    "command_type",
                    f"{self._topic} has subscribers of both Twist and TwistStamped. "
                    "Set command.type to the base's",
                )
            else:
                self.waiting = self._unheard
        elif self.waiting and self._publisher.get_subscription_count():
            self.waiting = NO_REASON

    def warning(self) -> str:
        """Say what keeps commands from arriving, which ROS does not. Empty if all is well."""
        heard = self._subscribed_types()
        if self.waiting or self._type in heard:
            return ""
        if heard:
            return f"{self._topic} is heard as {heard.pop()}, but command.type is {self._type}"
        return f"nothing subscribes to {self._topic}"

    def send(self, command: Command, frame: str, now: float) -> None:
        """Publish a command whose axes are those of `frame`.

        Raises:
            FloatingPointError: If it is not finite.
        """
        if not math.isfinite(sum(command.linear) + sum(command.angular)):
            raise FloatingPointError("the command is not finite")
        self._stopped, self.stopping = None, True
        self._publish(command, frame, now)

    def begin_stop(self) -> None:
        """Make the next calls of `stop` send zeros, even if no command came before."""
        self._stopped, self.stopping = None, True

    def stop(self, frame: str, now: float) -> None:
        """Publish a zero, unless the stop began more than `stop_timeout` ago."""
        if not self.stopping or self.waiting:
            return
        steady = time.monotonic()
        self._stopped = self._stopped or (now, steady)
        self._publish(STOP, frame, now)
        # Simulated time may run fast or stand still: whichever clock gets there first ends it.
        elapsed = max(now - self._stopped[0], steady - self._stopped[1])
        self.stopping = elapsed < self.parameters.stop_timeout

    def close(self) -> None:
        """Give up the publisher."""
        if self._publisher is not None:
            self._node.destroy_publisher(self._publisher)

    def _subscribed_types(self) -> set[str]:
        subscribers = self._node.get_subscriptions_info_by_topic(self._topic)
        return {_TYPE_NAMES[s.topic_type] for s in subscribers if s.topic_type in _TYPE_NAMES}

    def _advertise(self, name: str) -> None:
        self._type, self._message = name, TWIST_TYPES[name]()
        self._twist = getattr(self._message, "twist", self._message)
        self._publisher = self._node.create_publisher(TWIST_TYPES[name], _TOPIC, RELIABLE)

    def _publish(self, command: Command, frame: str, now: float) -> None:
        fill_twist(self._twist, command)
        if self._twist is not self._message:
            header = self._message.header
            fill_stamp(header.stamp, now)
            header.frame_id = frame
        self._publisher.publish(self._message)
