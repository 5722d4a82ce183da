"""A short order for strokes that can each be driven either way, by Lin and Kernighan's search."""

import numpy as np

from mixprim_ros.util.types import Array

_BREADTH = (8, 5, 3, 2)  # the new links that are tried at each depth of a move
_GAIN = 1e-3  # the least saving that counts, well above rounding


def order_ends(costs: Array) -> Array:
    """Return the ends of all strokes in the order in which to pass them.

    Args:
        costs: The symmetric cost of a link between any two ends. End 0 is the start and the last
            is the finish. Stroke k has the ends 2k + 1 and 2k + 2.
    """
    tour = _Tour(costs)
    unsettled = set(range(len(costs)))
    while unsettled:
        unsettled.update(tour.improve(unsettled.pop()))
    return np.array(tour.ends)


class _Tour:
    """The ends in order. Links join the places 2k and 2k + 1, and strokes lie between them."""

    def __init__(self, costs: Array) -> None:
        self._cost, last = costs.item, len(costs) - 1
        count = min(_BREADTH[0] + 3, last)
        self._near = []
        for row in costs:
            near = np.argpartition(row, count)[: count + 1]
            self._near.append(near[np.argsort(row[near])].tolist())
        ends, barred = [0], np.zeros(len(costs))
        barred[[0, last]] = np.inf
        while len(ends) < last:
            end = int(np.argmin(costs[ends[-1]] + barred))
            ends += [end, end + 1 if end % 2 else end - 1]
            barred[ends[-2:]] = np.inf
        self._set([*ends, last])

    def improve(self, end: int) -> list[int]:
        """Exchange the link at `end` and a few more, if that pays. Return the ends it touched."""
        linked = self._linked(end)
        return self._extend([end, linked], self._cost(end, linked))

    def _set(self, ends: list[int]) -> None:
        self.ends, self._places = ends, np.argsort(ends).tolist()

    def _linked(self, end: int) -> int:
        return self.ends[self._places[end] ^ 1]

    def _extend(self, chain: list[int], gain: float) -> list[int]:
        """Go on with a chain of ends, whose links are by turns removed and added."""
        cost, loose = self._cost, chain[-1]
        tries = _BREADTH[len(chain) // 2 - 1]
        for end in self._near[loose]:
            left = gain - cost(loose, end)
            if left <= _GAIN or not tries:
                break
            if end in chain:
                continue
            tries -= 1
            longer = [*chain, end, self._linked(end)]
            left += cost(end, longer[-1])
            if left - cost(longer[-1], chain[0]) > _GAIN and self._exchange(longer):
                return longer
            if len(chain) < 2 * len(_BREADTH) and (touched := self._extend(longer, left)):
                return touched
        return []

    def _exchange(self, chain: list[int]) -> bool:
        """Close a chain and change the tour by it, unless that would leave a loop apart."""
        places = [self._places[end] for end in chain]
        joined = dict(zip(places[1::2], [*places[2::2], places[0]], strict=True))
        joined |= {b: a for a, b in joined.items()}
        cuts = [0, *sorted(places), len(self.ends) - 1]
        runs = list(zip(cuts[::2], cuts[1::2], strict=True))
        other_side = dict(runs[1:]) | {b: a for a, b in runs[1:-1]}
        walk = [runs[0]]
        while walk[-1] != runs[-1]:
            entry = joined[walk[-1][1]]
            walk.append((entry, other_side[entry]))
        if len(walk) < len(runs):
            return False
        ends = []
        for a, b in walk:
            ends += self.ends[a : b + 1] if a <= b else self.ends[b : a + 1][::-1]
        self._set(ends)
        return True
