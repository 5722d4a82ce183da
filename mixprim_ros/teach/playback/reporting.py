"""What a player says of itself."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

from mixprim_ros.teach.planning.plan import Plan
from mixprim_ros.teach.playback.cartesian_view import CartesianView
from mixprim_ros.util.reason import NO_REASON, Reason
from mixprim_ros.util.types import Array

IDLE, PLAYING, SUCCEEDED, ABORTED = "idle", "playing", "succeeded", "aborted"


class Status(NamedTuple):
    """One of the four states, its reason, and whether that deserves a warning."""

    state: str
    reason: Reason
    warning: bool = False


class Feedback(NamedTuple):
    """The reference and any measured state, each of shape (3, D), with their times on the plan."""

    names: Sequence[str]
    desired: Array
    elapsed: float
    actual: Array | None
    place: float


class Outputs(Protocol):
    """Where a player's plans and references go."""

    def latch(self, plan: Plan, view: CartesianView) -> None:
        """Show the current plan."""

    def stream(self, state: Array, phase: float, now: float) -> None:
        """Send the reference, shape (3, D), for the clock's time `now`."""


class Reporter:
    """Keeps the status, and calls `tell` after each report.

    An outcome stays until the next start, and the robot's trouble while it lasts. News that comes
    meanwhile is added to their text.

    Attributes:
        status: The last one reported.
        progress: The share of the last motion that the robot has behind it.
    """

    def __init__(self, tell: Callable[[], None]) -> None:
        self.status, self.progress = Status(IDLE, Reason("", "the node is not active")), 0.0
        self._tell = tell
        self._lasting: Status | None = None

    @property
    def has_outcome(self) -> bool:
        """Whether the status is that of a motion which has ended."""
        return self._lasting is not None and self._lasting.state != PLAYING

    def report(self, state: str, reason: Reason, warning: bool = False) -> None:
        """Report a status that replaces all before it."""
        self._lasting = None
        self.add(state, reason, warning)

    def add(self, state: str, reason: Reason, warning: bool = False) -> None:
        """Report a status, or only its text if an outcome or trouble lasts."""
        if (lasting := self._lasting) is not None:
            state, warning = lasting.state, lasting.warning or warning
            reason = Reason(lasting.reason.code, f"{lasting.reason}; {reason}")
        self.status = Status(state, reason, warning)
        self._tell()

    def started(self, plan: Plan) -> None:
        """Report that `plan` begins to play."""
        self.progress = 0.0
        self.report(PLAYING, _describe(plan, ""), _slowed(plan))

    def planned(self, plan: Plan, news: str, *, playing: bool) -> None:
        """Report a new plan."""
        self.add(PLAYING if playing else IDLE, _describe(plan, f"{news}; "), _slowed(plan))

    def no_plan(self, cause: Exception | Reason) -> None:
        """Report that the model cannot be played, or the `Reason` for which it waits."""
        if isinstance(cause, Reason):
            self.add(IDLE, Reason(cause.code, f"waiting: {cause}"), True)
        else:
            self.add(ABORTED, Reason("plan_refused", f"the plan is refused: {cause}"))

    def refuse(self, what: str, error: Exception) -> None:
        """Report a request that was not met."""
        self.add(self.status.state, Reason("request_refused", f"{what} refused: {error}"), True)

    def watch(self, progress: float, trouble: Reason) -> None:
        """Take the measured `progress`, and report when `trouble` begins or ends."""
        self.progress = progress
        if trouble == (NO_REASON if self._lasting is None else self._lasting.reason):
            return
        reason = trouble or Reason("", "the robot follows the plan again")
        self.report(PLAYING, reason, bool(trouble))
        self._lasting = self.status if trouble else None

    def ended(self, state: str, reason: Reason) -> None:
        """Report the outcome."""
        self.progress = 1.0 if state == SUCCEEDED else self.progress
        self.report(state, reason)
        self._lasting = self.status


def _slowed(plan: Plan) -> bool:
    return plan.slowdown > 1.005 and plan.schedule.from_rest


def _describe(plan: Plan, news: str) -> Reason:
    text = f"{news}it takes {plan.trajectory.end:.2f} s"
    if plan.lead_in is not None:
        text += f", with {plan.begin:.2f} s of approach"
    if _slowed(plan):
        factor = f"{plan.slowdown:.2f}"
        return Reason("slowed_by_limits", f"{text}; the limits slowed it by a factor of {factor}")
    return Reason("", text)
