"""Find steps in a recording that no robot can have made."""

import math
from collections import Counter

from mixprim_ros.recordings.column_names import is_gripper

_FASTEST = math.tau  # m/s or rad/s
_FLICKER = 0.1  # s within which a value drops to zero and comes back
_AWAY = 0.01  # m or rad from zero: more than an encoder's dither
_FLICKERS = 3  # that are no accident
_NAMED = 4


class Jumps:
    """Watches values in the order of their arrival, whatever their stamps.

    A jump is a step that is `max_jump` longer than any robot makes. A smaller one counts if the
    value keeps dropping to exactly zero and back, as under a second publisher. A gripper may
    switch at once, and a joint that `wraps` may step by a whole turn.
    """

    def __init__(self, max_jump: float, *, wraps: bool) -> None:
        self._max_jump, self._wraps = max_jump, wraps
        self._last: dict[str, tuple[float, float]] = {}
        self._before_zero: dict[str, tuple[float, float]] = {}
        self._jumps: Counter[str] = Counter()
        self._flickers: Counter[str] = Counter()
        self._largest: dict[str, float] = {}

    def add(self, name: str, time: float, value: float) -> None:
        """Take a finite `value` that was measured at `time` (s)."""
        then, last = self._last.get(name, (time, value))
        self._last[name] = (time, value)
        step = abs(math.remainder(value - last, math.tau) if self._wraps else value - last)
        self._largest[name] = max(self._largest.get(name, 0.0), step)
        if step > self._max_jump + _FASTEST * max(time - then, 0.0) and not is_gripper(name):
            self._jumps[name] += 1
        if last and not value:
            self._before_zero[name] = (then, last)
        elif value and not last and math.isfinite(self._max_jump):
            left, before = self._before_zero.get(name, (time, 0.0))
            away = min(abs(before), abs(value)) > _AWAY and before * value > 0.0
            self._flickers[name] += bool(away and time - left < _FLICKER)

    def __str__(self) -> str:
        """Name the jumps, or return nothing if there were none."""
        flickers = Counter({name: 2 * n for name, n in self._flickers.items() if n >= _FLICKERS})
        counts = self._jumps | flickers
        words = [
            f"{name} jumps {count} time{'s' * (count > 1)}, by up to {self._largest[name]:.3g}"
            for name, count in counts.most_common(_NAMED)
        ]
        more = [f"{len(counts) - _NAMED} more jump too"] * (len(counts) > _NAMED)
        return "; ".join(words + more)
