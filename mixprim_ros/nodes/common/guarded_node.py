"""A lifecycle node whose callbacks cannot bring it down."""

import contextlib
import functools
import time
import traceback
from collections.abc import Callable
from typing import Any

from rclpy.lifecycle import LifecycleNode
from rclpy.qos import QoSProfile
from std_srvs.srv import Trigger

from mixprim_ros.errors import MixprimError
from mixprim_ros.nodes.common.diagnostics import Diagnostics
from mixprim_ros.nodes.common.housekeeping import Housekeeping
from mixprim_ros.nodes.common.parameter_binding import NODE_OPTIONS
from mixprim_ros.nodes.common.qos import LATCHED

NOTICE_TIME = 10.0  # s that diagnostics show a fault that has passed


class GuardedNode(LifecycleNode):
    """Makes topics, services and chores whose errors become diagnostics.

    Attributes:
        configured: Whether the node is inactive or active.
        diagnostics: Its voice on /diagnostics.
    """

    def __init__(self, name: str) -> None:
        super().__init__(name, **NODE_OPTIONS)
        self.configured = False
        self.diagnostics = Diagnostics(self)
        self._simulated = self.get_parameter("use_sim_time").value
        self._housekeeping = Housekeeping()
        self._releases = contextlib.ExitStack()
        self._logged = ""

    def now(self) -> float:
        """Return the ROS time in seconds."""
        return self._clock.now().nanoseconds / 1e9 if self._simulated else time.time()

    def listen(
        self, kind: type, topic: str, hear: Callable[[Any], object], qos: QoSProfile, **options: Any
    ) -> str:
        """Subscribe until cleanup, and return the topic's full name.

        If `hear` raises, the message counts as refused, and diagnostics say why.
        """
        name = self.resolve_topic_name(topic)

        def guarded(message: Any) -> None:
            if not self.configured:
                return
            try:
                self.diagnostics.note(name, "")
                hear(message)
            except Exception as error:
                self.diagnostics.note(name, f"refused a message on {name}: {self._explain(error)}")

        subscription = self.create_subscription(kind, topic, guarded, qos, **options)
        self._releases.callback(self.destroy_subscription, subscription)
        return name

    def listen_latched(
        self, kind: type, topic: str, hear: Callable[[Any], object], qos: QoSProfile, **options: Any
    ) -> str:
        """Like `listen`, but also fetch what a latching publisher sent before.

        A latched subscription alone would never hear a publisher that does not latch.
        """
        last: tuple[bool, Any] | None = None
        fetching = False

        def hear_once(latched: bool, message: Any) -> None:
            nonlocal last
            if last == (not latched, message):  # the other subscription has brought it
                last = None
            else:
                last = (latched, message)
                hear(message)

        def fetch() -> None:
            nonlocal fetching
            offers = [] if fetching else self.get_publishers_info_by_topic(name)
            if any(offer.qos_profile.durability == LATCHED.durability for offer in offers):
                fetching = True
                self.listen(kind, topic, functools.partial(hear_once, True), LATCHED, **options)

        name = self.listen(kind, topic, functools.partial(hear_once, False), qos, **options)
        self.every(0.5, fetch)
        return name

    def advertise(self, kind: type, topic: str, qos: QoSProfile) -> Any:
        """Return a publisher that lasts until cleanup."""
        publisher = self.create_publisher(kind, topic, qos)
        self._releases.callback(self.destroy_publisher, publisher)
        return publisher

    def every(self, period: float, chore: Callable[[], object]) -> None:
        """Call `chore` about every `period` seconds until cleanup, just after a tick."""
        self._housekeeping.add(period, chore)
        self._releases.callback(self._housekeeping.remove, chore)

    def offer(self, name: str, act: Callable[[], str]) -> None:
        """Serve the `Trigger` `~/name`. `act` returns its message, or raises to fail."""

        def serve(_: Any, response: Any) -> Any:
            try:
                response.message, response.success = act(), True
            except Exception as error:
                response.message = self._explain(error)
            return response

        self.create_service(Trigger, f"~/{name}", serve)

    def _attempt(self, act: Callable[..., object], *arguments: object) -> None:
        try:
            act(*arguments)
        except Exception as error:
            self.diagnostics.note("error", self._explain(error), NOTICE_TIME)

    def _explain(self, error: Exception) -> str:
        """Return an error in words. One that was not raised on purpose is logged, once."""
        if isinstance(error, MixprimError):
            return str(error)
        text = f"unexpected {type(error).__name__}: {error}"
        if text != self._logged:
            self._logged = text
            self.get_logger().error("".join(traceback.format_exception(error)))
        return text
