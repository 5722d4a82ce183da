"""What every commanding node shares: its lifecycle, its tick, and what a fault does to them."""

import contextlib
import gc
import inspect
import math
import os
import time
from collections.abc import Callable
from typing import Any, Generic, Protocol, TypeVar

from lifecycle_msgs.srv import ChangeState
from rclpy.clock import Clock, ClockType
from rclpy.lifecycle import TransitionCallbackReturn

from mixprim_ros.errors import MixprimError
from mixprim_ros.nodes.common.diagnostics import ERROR, WARN, LatchedStatus, Status
from mixprim_ros.nodes.common.guarded_node import NOTICE_TIME, GuardedNode
from mixprim_ros.nodes.common.housekeeping import collect_garbage
from mixprim_ros.nodes.common.parameter_binding import ParameterBinding
from mixprim_ros.nodes.common.tf import Frames
from mixprim_ros.robot.pose_monitor import SETTLE_TIME

_LEAST_PATIENCE = 0.5  # s for which the clock may stand still, or by which it may leap
_LEAD = 0.002  # s from a tick's due time to its beat, if the period is four times that
_WATCH_PERIOD = 0.1  # s between two looks at a simulated clock


class _PoseTimeout(Protocol):
    @property
    def timeout(self) -> float: ...


class ManagedParameters(Protocol):
    """The parameters that every managed node declares."""

    @property
    def autostart(self) -> bool: ...
    @property
    def rate(self) -> float: ...
    @property
    def pose(self) -> _PoseTimeout: ...


P = TypeVar("P", bound=ManagedParameters)


class ManagedNode(GuardedNode, Generic[P]):
    """A lifecycle node that ticks at `rate` while it is active, and survives its own faults.

    A subclass overrides the hooks from `configure` to `details`. A hook refuses by raising a
    `MixprimError`.

    Attributes:
        active: Whether it is active.
        frames: Its view of TF, which is only heard once it is asked.
        starts: How many starts it has accepted. A client tells its job from the last by it.
    """

    def __init__(self, name: str, group: type[P]) -> None:
        super().__init__(name)
        self.active = False
        self.frames = Frames(self)
        self.starts = 0
        self._latched = LatchedStatus(self)
        self._binding = ParameterBinding(self, group, self._on_change, self._on_refusal)
        self._binding.locked = False
        self._steady = Clock(clock_type=ClockType.STEADY_TIME)
        self._ticker: Any = None
        self._period = self._patience = self._hold = self._waited = 0.0
        self._last_tick: float | None = None
        self._watched = (math.nan, 0.0)
        self._fault: Status | None = None
        self._failure = ""
        self._exiting = False
        self._survive_invalid_transitions()

    @property
    def parameters(self) -> P:
        """The parameters in force."""
        return self._binding.values

    def configure(self) -> None:
        """Load files and subscribe."""

    def activate(self) -> None:
        """Get ready for the first tick."""

    def deactivate(self) -> None:
        """Stop the robot."""

    def cleanup(self) -> None:
        """Forget what `configure` made. Also called after a `configure` that failed."""

    def change(self, parameters: P) -> None:
        """Adopt new live parameters while configured. `self.parameters` are still the old."""

    def tick(self, now: float) -> None:
        """Do one period's work, while active."""

    def halt(self, reason: str) -> None:
        """Stop the robot: called in place of `tick` after an exception or a fault of the clock."""

    def idle(self) -> None:
        """Finish a stop: called in place of `tick` while not active but `busy`."""

    def busy(self) -> bool:
        """Say whether a stop is still under way. The process waits for it before it ends."""
        return False

    def status(self) -> Status:
        """Return the state of the active node."""
        return Status("active")

    def details(self) -> dict[str, object]:
        """Return more values for the status of the configured node, such as `progress`."""
        return {}

    def latched_status(self) -> Status:
        """Return what `~/status` says. Any warning on /diagnostics raises its level."""
        status = self._present_status()
        return (
            status._replace(level=max(status.level, WARN)) if self.diagnostics.notes() else status
        )

    def show_status(self, *, again: bool = False) -> None:
        """Bring `~/status` up to date. Every tick and every service does so by itself."""
        details = self._details()
        if notes := self.diagnostics.notes():
            details["warnings"] = "; ".join(notes)
        self._latched.show(self.latched_status(), details, again=again)

    def offer(self, name: str, act: Callable[[], str]) -> None:
        def act_and_show() -> str:
            try:
                answer = act()
                self.starts += name == "start"
                return answer
            finally:
                self._attempt(self.show_status)

        super().offer(name, act_and_show)

    def require_active(self) -> None:
        """Raise a `MixprimError` unless the node is active."""
        if not self.active:
            raise MixprimError("the node is not active: configure and activate it first")

    def wait_for_the_beat(self) -> None:
        """Sleep until a fixed time after this tick was due, so that what follows comes evenly."""
        if not self._simulated and self._period >= 4.0 * _LEAD:
            spare = _LEAD - self._period + self._ticker.time_until_next_call() / 1e9
            if 0.0 < spare <= _LEAD:
                time.sleep(spare)
                self._waited = spare

    def give_way(self) -> None:
        """Let a subscriber on this core go before the rest of the tick, if the period has room."""
        if self._period >= 4.0 * _LEAD and hasattr(os, "sched_yield"):
            os.sched_yield()

    def boot(self) -> None:
        """Begin to report and, with `autostart`, configure and activate, or raise why not."""
        self.get_logger().info("starting")  # rclpy's first log line takes 50 ms: not in a tick
        gc.disable()
        self._housekeeping.add(2.0, collect_garbage)
        self._housekeeping.add(0.2, self._report)
        period = _WATCH_PERIOD if self._simulated else 0.25
        self.create_timer(period, self._on_watch, clock=self._steady)
        if self.parameters.autostart:
            for trigger in (self.trigger_configure, self.trigger_activate):
                if trigger() != TransitionCallbackReturn.SUCCESS:
                    raise MixprimError(self._failure)

    def begin_exit(self) -> None:
        """Stop the robot for good."""
        self._exiting = True
        if self.active:
            self.trigger_deactivate()

    def finish_exit(self) -> None:
        """Shut down."""
        with contextlib.suppress(RuntimeError):  # it was shut down before
            self.trigger_shutdown()

    def on_configure(self, _: Any) -> TransitionCallbackReturn:
        return self._transit("configure", self._configure, self._cleanup)

    def on_activate(self, _: Any) -> TransitionCallbackReturn:
        return self._transit("activate", self._activate, self._deactivate)

    def on_deactivate(self, _: Any) -> TransitionCallbackReturn:
        return self._leave(self._deactivate)

    def on_cleanup(self, _: Any) -> TransitionCallbackReturn:
        return self._leave(self._cleanup)

    def on_shutdown(self, _: Any) -> TransitionCallbackReturn:
        if self.active:
            self._leave(self._deactivate)
        return self._leave(self._cleanup) if self.configured else TransitionCallbackReturn.SUCCESS

    def _configure(self) -> None:
        self.diagnostics.clear_notes()
        self.configure()
        self._period = 1.0 / self.parameters.rate
        # Whoever lets the robot drive so long on one pose lets it drive so long on one tick.
        self._patience = max(_LEAST_PATIENCE, self.parameters.pose.timeout)
        if self._ticker is not None:
            self.destroy_timer(self._ticker)
        # A timer on the wall clock would wait out a step back of that clock.
        clock = self.get_clock() if self._simulated else self._steady
        self._ticker = self.create_timer(self._period, _signed(self._on_tick), clock=clock)
        self.configured = self._binding.locked = True

    def _activate(self) -> None:
        if self._exiting:
            raise MixprimError("the process is ending")
        self.activate()
        self.active, self._last_tick, self._fault, self._hold = True, None, None, 0.0
        self._ticker.reset()

    def _deactivate(self) -> None:
        self.active = False
        self.deactivate()

    def _cleanup(self) -> None:
        self.configured = self._binding.locked = False
        self._releases.close()
        self.cleanup()

    def _transit(
        self, name: str, step: Callable[[], None], undo: Callable[[], None]
    ) -> TransitionCallbackReturn:
        try:
            step()
        except Exception as error:  # rclpy would swallow it without a word
            self._failure = self._explain(error)
            self.diagnostics.note("lifecycle", f"cannot {name}: {self._failure}")
            with contextlib.suppress(Exception):  # there may be nothing to undo yet
                undo()
            return TransitionCallbackReturn.FAILURE
        self.diagnostics.note("lifecycle", "")
        return TransitionCallbackReturn.SUCCESS

    def _leave(self, step: Callable[[], None]) -> TransitionCallbackReturn:
        self._attempt(step)
        return TransitionCallbackReturn.SUCCESS

    def _survive_invalid_transitions(self) -> None:
        """Answer a transition that does not apply with a failure. Before Kilted, rclpy raises."""
        service = next(each for each in self.services if each.srv_type is ChangeState)
        change_state = service.callback

        def serve(request: Any, response: Any) -> Any:
            with contextlib.suppress(RuntimeError):
                change_state(request, response)
            return response

        service.callback = serve

    def _on_change(self, parameters: P) -> None:
        try:
            if self.configured:
                self.change(parameters)
        except Exception as error:
            raise MixprimError(self._explain(error)) from error
        self.diagnostics.note("parameters", "")

    def _on_refusal(self, reason: str) -> None:
        self.diagnostics.note("parameters", f"refused a change: {reason}", NOTICE_TIME)

    def _on_tick(self) -> None:
        start, self._waited = time.monotonic(), 0.0
        if not self.active:
            self._on_idle()
            return
        now = self.now()
        gap = self._period if self._last_tick is None else now - self._last_tick
        self._last_tick = now
        if not 0.0 <= gap <= max(self._patience, 3.0 * self._period):
            self._interrupt("the clock jumped, or the process was held up", WARN, "clock_jump")
        elif self._fault is not None and self._hold > 0.0:
            self._hold -= gap
            self._attempt(self.halt, self._fault.reason)
        else:
            try:
                self.tick(now)
                self._fault = None
            except Exception as error:
                self._interrupt(f"the tick failed: {self._explain(error)}", ERROR, "internal_error")
        self._attempt(self._show_new_status)
        end = time.monotonic()
        self.diagnostics.count_tick(end - start - self._waited, gap / self._period)
        if end >= self._housekeeping.due:
            self._attempt(self._housekeeping.run_one)

    def _on_idle(self) -> None:
        if self.busy():
            self._attempt(self.idle)
        elif self._ticker is not None:
            self._ticker.cancel()

    def _on_watch(self) -> None:
        """Stand in for the tick while it does not run."""
        steady, now = time.monotonic(), self.now()
        if now != self._watched[0]:
            self._watched = (now, steady)
        elif not self.active:
            self._on_idle()
        elif steady - self._watched[1] >= self._patience - 1.5 * _WATCH_PERIOD:
            reason = "the clock stands still: use_sim_time is set, and /clock does not advance"
            # An earlier fault must still settle.
            self._interrupt(reason, WARN, "clock_stopped", hold=self._hold)
        overdue = 0.1 if self.active else 0.0
        while self._housekeeping.due < steady - overdue:
            self._attempt(self._housekeeping.run_one)

    def _interrupt(self, reason: str, level: bytes, code: str, hold: float = SETTLE_TIME) -> None:
        self._fault, self._hold = Status("stopped", reason, level, code), hold
        self._attempt(self.halt, reason)

    def _present_status(self) -> Status:
        if self.active:
            return self._fault or self.status()
        if self.configured:
            return Status("inactive", "the node is not activated")
        return Status("unconfigured", "the node is not configured")

    def _details(self) -> dict[str, object]:
        return {**(self.details() if self.configured else {}), "starts": self.starts}

    def _show_new_status(self) -> None:
        if self.latched_status() != self._latched.status:
            self.show_status()

    def _report(self) -> None:
        self.show_status()
        self.diagnostics.report(self._present_status(), self._details())


def _signed(method: Callable[[], None]) -> Callable[[], None]:
    """Attach a ready signature. Executors would work it out on every tick, before the call."""

    def callback() -> None:
        method()

    callback.__signature__ = inspect.Signature()  # type: ignore[attr-defined]
    return callback
