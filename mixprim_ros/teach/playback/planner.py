"""Plan on a thread of its own, so that a node goes on hearing its robot."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import NamedTuple

from mixprim_ros.teach.planning.plan import Plan
from mixprim_ros.teach.planning.request import PlanRequest

Planned = tuple[Plan, float]  # a plan, and the running plan's time at its time 0
Launcher = Callable[[Callable[[], Planned]], "Future[Planned]"]


class Change(NamedTuple):
    """A wish for another plan.

    Attributes:
        what: Its kind, as a refusal names it. It replaces a waiting change of the same kind.
        edit: Makes the new request from the one in force. None: plan further laps of a loop.
        news: What the status says once it is in force.
        brake_code: If set, a refusal stops the motion with this code.
        attempts: How often its plan came too late, or could not be joined.
        lazy: Whether a running plan stays as it is, if the new request allows it.
    """

    what: str
    edit: Callable[[PlanRequest], PlanRequest] | None
    news: str = ""
    brake_code: str = ""
    attempts: int = 0
    lazy: bool = False


class Job(NamedTuple):
    """A change that is being planned.

    Attributes:
        change: The wish.
        request: The request that it makes.
        basis: The request and the running plan, if any, that were in force when it began.
        began: The running plan's time then.
        leaves: The time up to which the new plan equals the running one.
        result: The new plan.
    """

    change: Change
    request: PlanRequest
    basis: tuple[PlanRequest, Plan | None]
    began: float
    leaves: float
    result: "Future[Planned]"


def at_once(work: Callable[[], Planned]) -> "Future[Planned]":
    """Do `work` on the caller's thread."""
    future: Future[Planned] = Future()
    _fulfil(future, work)
    return future


def in_background(work: Callable[[], Planned]) -> "Future[Planned]":
    """Do `work` on a thread that does not keep the process from ending."""
    future: Future[Planned] = Future()
    threading.Thread(target=_fulfil, args=(future, work), daemon=True).start()
    return future


def _fulfil(future: "Future[Planned]", work: Callable[[], Planned]) -> None:
    try:
        future.set_result(work())
    except Exception as error:
        future.set_exception(error)


class Planner:
    """Plans one change at a time. Of those that wait, it keeps the newest of each kind.

    Attributes:
        job: The change that is being planned, or whose plan has not been collected.
    """

    def __init__(self, launch: Launcher) -> None:
        self.job: Job | None = None
        self._launch = launch
        self._waiting: dict[str, Change] = {}

    @property
    def idle(self) -> bool:
        """Whether no change is being planned, and none waits."""
        return self.job is None and not self._waiting

    def add(self, change: Change) -> None:
        """Let `change` wait for its turn."""
        self._waiting.pop(change.what, None)
        self._waiting[change.what] = change

    def has(self, what: str) -> bool:
        """Tell whether a change of this kind waits, or is being planned."""
        return what in self._waiting or (self.job is not None and self.job.change.what == what)

    def discard(self, *kinds: str) -> None:
        """Drop the waiting changes of some kinds."""
        for what in kinds:
            self._waiting.pop(what, None)

    def retry(self, change: Change) -> None:
        """Put `change` first again, unless a newer one of its kind waits."""
        self._waiting = {change.what: change, **self._waiting}

    def take(self) -> Change | None:
        """Return the change whose turn it is, if any."""
        return self._waiting.pop(next(iter(self._waiting))) if self._waiting else None

    def begin(
        self,
        change: Change,
        basis: tuple[PlanRequest, Plan | None],
        time: float,
        lead: float,
        *,
        behind: float = 0.0,
        wait: bool = False,
    ) -> Job:
        """Plan `change`. A running plan, which is at `time`, is kept for `lead` more seconds.

        The robot is `behind` that time by so many seconds.
        """
        request, running = basis
        request = request if change.edit is None else change.edit(request)

        def work() -> Planned:
            if running is None:
                plan, origin = request.plan(), 0.0
            elif change.edit is None:
                plan, origin = running.renewed(time + lead)
            elif change.lazy and not request.blocks(running, time - behind):
                plan, origin = running, 0.0
            else:
                plan, origin = request.bend(running, time + lead, lead + behind), 0.0
            return plan, origin

        result = (at_once if wait else self._launch)(work)
        self.job = Job(change, request, basis, time, time + lead, result)
        return self.job
