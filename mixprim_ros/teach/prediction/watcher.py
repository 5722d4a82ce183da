"""Find where motions begin and end in a stream of positions, and predict each."""

import collections
import math

from mixprim_ros.teach.prediction.predictor import Guess, MotionPredictor

_SHORTEST_STEP = 0.004  # s: a quicker stream is thinned
_STIRRING = 0.1  # of the threshold: a motion is dated back to when it was this near its start


class Watcher:
    """A motion begins by moving `threshold` within `pause` seconds, and ends by failing to.

    Attributes:
        guess: That of the motion under way, or None at rest.
    """

    def __init__(self, predictor: MotionPredictor, threshold: float, pause: float) -> None:
        self._predictor, self._threshold, self._pause = predictor, threshold, pause
        self._recent: collections.deque[tuple[float, list[float]]] = collections.deque()
        self._moved: tuple[float, list[float]] = (0.0, [])  # when and where it last did
        self.guess: Guess | None = None

    def reset(self) -> None:
        """Forget the motion under way."""
        self._recent.clear()
        self.guess = None

    def add(self, time: float, position: list[float]) -> None:
        """Take a finite sample. After a gap or a jump in time, it starts afresh."""
        recent = self._recent
        if recent and abs(time - recent[-1][0]) > self._pause:
            self.reset()
        if recent and time - recent[-1][0] < _SHORTEST_STEP:
            return
        recent.append((time, position))
        while time - recent[0][0] > self._pause:
            recent.popleft()
        if self.guess is None:
            if math.dist(position, recent[0][1]) > self._threshold:
                self._begin()
        elif math.dist(position, self._moved[1]) > self._threshold:
            self._moved, self.guess = recent[-1], self._predictor.update(time, position)
        elif time - self._moved[0] > self._pause:
            self.reset()
        else:
            self.guess = self._predictor.update(time, position)

    def _begin(self) -> None:
        samples, near = list(self._recent), _STIRRING * self._threshold
        resting = [
            at for at, (_, each) in enumerate(samples) if math.dist(each, samples[0][1]) <= near
        ]
        self._predictor.reset()
        for sample in samples[resting[-1] :]:
            self.guess = self._predictor.update(*sample)
        self._moved = samples[-1]
