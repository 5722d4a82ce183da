"""Slow, periodic work that must not delay a tick."""

import gc
import math
import time
from collections.abc import Callable

_MAX_TRACKED = 5000  # objects that a collection passes in about a millisecond


class Housekeeping:
    """Functions that run at their own periods, in steady time, when `run_one` is called.

    Attributes:
        due: When the next one should run, by `time.monotonic`.
    """

    def __init__(self) -> None:
        self.due = math.inf
        self._periods: dict[Callable[[], object], float] = {}
        self._times: dict[Callable[[], object], float] = {}

    def add(self, period: float, chore: Callable[[], object]) -> None:
        """Run `chore` soon, and then every `period` seconds."""
        self._periods[chore] = period
        self._times[chore] = self.due = time.monotonic()

    def remove(self, chore: Callable[[], object]) -> None:
        """Stop running `chore`."""
        del self._periods[chore], self._times[chore]
        self.due = min(self._times.values(), default=math.inf)

    def run_one(self) -> None:
        """Run the chore that is most overdue."""
        chore = min(self._times, key=self._times.__getitem__)
        self._times[chore] = time.monotonic() + self._periods[chore]
        self.due = min(self._times.values())
        chore()


def collect_garbage() -> None:
    """Collect cycles, and keep the next collection short by setting many survivors aside."""
    gc.collect()
    if len(gc.get_objects()) > _MAX_TRACKED:
        gc.freeze()
